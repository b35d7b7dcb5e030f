// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/scene.h"

#include <x264.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace castport {
namespace {

using CostRow = std::array<float, 256>;

constexpr double kBitsForFlatBlock = 8;
// Of a macroblock, these rows are looked at.
constexpr std::array kSampledRows{3, 10};

double step_of(size_t qp) {
    return 0.625 * std::exp2(static_cast<double>(qp) / 6);
}

// The most that quantising alone leaves of a difference, in a Block's unit.
int noise_at(int qp) {
    static const auto table = [] {
        std::array<int, 52> noise{};
        for (size_t q = 0; q < noise.size(); ++q)
            noise[q] = static_cast<int>(1 + 1.3 * std::min(step_of(q), 8.0));
        return noise;
    }();
    return table[qp];
}

// A macroblock's bits by its activity: the rate of a Gaussian source, with constants fitted to
// x264's intra pictures of text and of grainy video.
const CostRow& costs_at(int qp) {
    static const auto table = [] {
        std::array<CostRow, 52> rows{};
        for (size_t q = 0; q < rows.size(); ++q) {
            const double step = step_of(q);
            for (size_t activity = 0; activity < rows[q].size(); ++activity)
                rows[q][activity] = 200 * std::log2(1 + std::pow(0.6 * activity / step, 1.5));
        }
        return rows;
    }();
    return table.at(qp);
}

int difference(const uint8_t* a, const uint8_t* b) {
    int sum = 0;
    // Left as a loop, it becomes one vector instruction.
#pragma GCC unroll 1
    for (int i = 0; i < 16; ++i)
        sum += std::abs(a[i] - b[i]);
    return sum;
}

// The mean over a macroblock, times 4.
int distance(const uint8_t* a, ptrdiff_t a_stride, const uint8_t* b, ptrdiff_t b_stride) {
    int sum = 0;
    for (const int row : kSampledRows)
        sum += difference(a + row * a_stride, b + row * b_stride);
    return (sum + 7) / 8;
}

}  // namespace

Scene::Scene(int width, int height)
    : width_(width),
      height_(height),
      columns_((width + 15) / 16),
      blocks_(static_cast<size_t>(columns_) * ((height + 15) / 16)),
      flags_(blocks_.size(), X264_MBINFO_CONSTANT) {
    resting_by_qp_.back() = blocks_.size();
}

// The rows by which the area's content has moved up, judged by a few blocks across it.
int Scene::find_scroll(Rect area, Plane luma, Plane decoded) const {
    constexpr int kProbes = 24;
    const int across = area.x2 - area.x1 - 16;
    const int down = area.y2 - area.y1 - 16 - 2 * kFurthestScroll;
    if (decoded.data == nullptr || across < 0 || down < 0)
        return 0;
    std::array<int, 2 * kFurthestScroll + 1> sums{};
    for (int probe = 0; probe < kProbes; ++probe) {
        const int x = area.x1 + across * (probe * 7 % kProbes) / kProbes;
        const int y = area.y1 + kFurthestScroll + down * probe / kProbes;
        for (int shift = -kFurthestScroll; shift <= kFurthestScroll; ++shift)
            sums[shift + kFurthestScroll] +=
                distance(luma.at(x, y), luma.stride, decoded.at(x, y + shift), decoded.stride);
    }
    const auto* best = std::min_element(sums.begin(), sums.end());
    return 3 * *best < sums[kFurthestScroll]
               ? static_cast<int>(best - sums.begin()) - kFurthestScroll
               : 0;
}

void Scene::measure(int column, int row, Plane luma, Plane decoded, int scroll) {
    // At the edges, far enough inside to have neighbours.
    const int x = std::min(16 * column, width_ - 17);
    const int y = std::min(16 * row, height_ - 16);
    const uint8_t* pixels = luma.at(x, y);
    const size_t index = row * columns_ + column;
    Block& block = blocks_[index];
    const auto distance_to = [&](const uint8_t* other, ptrdiff_t stride) {
        return distance(pixels, luma.stride, other, stride);
    };
    block.detail = std::min((distance_to(pixels + 1, luma.stride) +
                             distance_to(pixels + luma.stride, luma.stride) + 1) /
                                2,
                            255);

    int residual = 255;
    if (decoded.data != nullptr && y + scroll >= 0 && y + scroll + 16 <= height_)
        residual = distance_to(decoded.at(x, y + scroll), decoded.stride);
    block.is_new = residual > noise_at(block.qp);
    block.change = block.is_new ? std::min<int>(residual, block.detail) : 0;
    add_work(index);
}

void Scene::add_work(size_t index) {
    if (flags_[index] == 0)
        return;
    flags_[index] = 0;
    --resting_by_qp_[blocks_[index].qp];
    work_.push_back(index);
}

void Scene::add_damage(std::span<const Rect> damage, Plane luma, Plane decoded) {
    known_costs_.clear();
    for (const Rect& rect : damage) {
        const Rect r{std::max(rect.x1, 0), std::max(rect.y1, 0), std::min(rect.x2, width_),
                     std::min(rect.y2, height_)};
        if (r.x1 >= r.x2 || r.y1 >= r.y2)
            continue;
        const int scroll = find_scroll(r, luma, decoded);
        for (int row = r.y1 / 16; row * 16 < r.y2; ++row) {
            for (int column = r.x1 / 16; column * 16 < r.x2; ++column)
                measure(column, row, luma, decoded, scroll);
        }
    }
}

void Scene::add_refinement(int coarser_than, int qp, double bits) {
    if (coarsest_resting_qp() <= coarser_than)
        return;
    known_costs_.clear();
    const CostRow& costs = costs_at(qp);
    for (size_t i = 0; i < blocks_.size(); ++i) {
        const Block& block = blocks_[i];
        if (flags_[i] == 0 || block.qp <= coarser_than)
            continue;
        bits -= kBitsForFlatBlock + costs[block.detail] - costs_at(block.qp)[block.detail];
        if (bits < 0)
            return;
        add_work(i);
    }
}

int Scene::coarsest_resting_qp() const {
    int qp = std::ssize(resting_by_qp_) - 1;
    while (qp > 0 && resting_by_qp_[qp] == 0)
        --qp;
    return qp;
}

int Scene::coarsest_qp() const {
    return std::ranges::max(blocks_, {}, &Block::qp).qp;
}

double Scene::intra_cost(int qp, std::span<const uint32_t> macroblocks) const {
    const CostRow& costs = costs_at(qp);
    double bits = 0;
    for (const uint32_t index : macroblocks)
        bits += kBitsForFlatBlock + costs[blocks_[index].detail];
    return bits;
}

double Scene::intra_cost(int qp) const {
    const CostRow& costs = costs_at(qp);
    double bits = 0;
    for (const Block& block : blocks_)
        bits += kBitsForFlatBlock + costs[block.detail];
    return bits;
}

Scene::Cost Scene::inter_cost(int qp) const {
    if (const auto known = known_costs_.find(qp); known != known_costs_.end())
        return known->second;
    const CostRow& costs = costs_at(qp);
    const CostRow* by_qp = &costs_at(0);
    Cost cost;
    for (const uint32_t index : work_) {
        const Block& block = blocks_[index];
        if (block.is_new)
            cost.change += costs[block.change];
        else if (qp < block.qp)
            cost.refinement +=
                kBitsForFlatBlock + costs[block.detail] - by_qp[block.qp][block.detail];
    }
    return known_costs_[qp] = cost;
}

void Scene::coded_intra(int qp) {
    for (size_t i = 0; i < blocks_.size(); ++i)
        add_work(i);
    coded_inter(qp);
}

void Scene::coded_inter(int qp) {
    // What the sampled rows missed of a change is no finer than this picture either.
    for (const uint32_t index : work_)
        blocks_[index].qp = qp;
    finish_work();
}

void Scene::coded_scroll(const Scroll& scroll, int qp) {
    const std::vector<Block> before = blocks_;
    // A moved macroblock is as coarse as the two that it comes from.
    const auto qp_from = [&](int index, int rows_down) {
        const int from = index + rows_down * columns_;
        return before[from < std::ssize(before) ? from : from - columns_].qp;
    };
    for (const int index : scroll.moved)
        blocks_[index].qp =
            std::max(qp_from(index, scroll.shift >> 4), qp_from(index, (scroll.shift + 15) >> 4));
    for (const uint32_t index : scroll.fresh)
        blocks_[index].qp = qp;
    finish_work();
}

void Scene::finish_work() {
    for (const uint32_t index : work_) {
        Block& block = blocks_[index];
        block = {.detail = block.detail, .qp = block.qp};
        flags_[index] = X264_MBINFO_CONSTANT;
        ++resting_by_qp_[block.qp];
    }
    work_.clear();
    known_costs_.clear();
}

}  // namespace castport
