// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/scene.h"

#include <x264.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace castport {
namespace {

using CostRow = std::array<float, 256>;

// A macroblock's bits by its activity: the rate of a Gaussian source, with constants fitted to
// x264's intra pictures of text and of grainy video.
const CostRow& costs_at(int qp) {
    static const auto table = [] {
        std::array<CostRow, 52> rows{};
        for (size_t q = 0; q < rows.size(); ++q) {
            const double step = 0.625 * std::exp2(q / 6.0);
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

}  // namespace

Scene::Scene(int width, int height)
    : width_(width),
      height_(height),
      columns_((width + 15) / 16),
      blocks_(static_cast<size_t>(columns_) * ((height + 15) / 16)),
      samples_(blocks_.size()),
      flags_(blocks_.size(), X264_MBINFO_CONSTANT) {}

void Scene::measure(int column, int row, const uint8_t* luma, int stride) {
    // At the edges, far enough inside to have neighbours.
    const uint8_t* line = luma + std::min(16 * column, width_ - 17) +
                          static_cast<ptrdiff_t>(std::min(16 * row, height_ - 16)) * stride;
    const size_t index = row * columns_ + column;
    int across = 0;
    int down = 0;
    int change = 0;
    for (auto& sample : samples_[index]) {
        across += difference(line + stride, line + stride + 1);
        down += difference(line + stride, line + 2 * stride);
        change += difference(line + stride, sample.data());
        std::memcpy(sample.data(), line + stride, sample.size());
        line += 16 / kSampledRows * stride;
    }
    Block& block = blocks_[index];
    block.detail = std::min((across + down + 31) / 32, 255);
    block.change = std::min<int>(block.change + (change + 15) / 16, block.detail);
    flags_[index] = 0;
    has_damage_ = true;
}

void Scene::add_damage(std::span<const Rect> damage, const uint8_t* luma, int stride) {
    for (const Rect& rect : damage) {
        const Rect r{std::max(rect.x1, 0), std::max(rect.y1, 0), std::min(rect.x2, width_),
                     std::min(rect.y2, height_)};
        if (r.x1 >= r.x2 || r.y1 >= r.y2)
            continue;
        for (int row = r.y1 / 16; row * 16 < r.y2; ++row) {
            for (int column = r.x1 / 16; column * 16 < r.x2; ++column)
                measure(column, row, luma, stride);
        }
    }
}

double Scene::intra_cost(int qp) const {
    constexpr double kBitsForFlatBlock = 8;
    const CostRow& costs = costs_at(qp);
    double bits = 0;
    for (const Block& block : blocks_)
        bits += kBitsForFlatBlock + costs[block.detail];
    return bits;
}

Scene::Cost Scene::inter_cost(int qp, bool revisits) const {
    const CostRow& costs = costs_at(qp);
    Cost cost;
    for (size_t i = 0; i < blocks_.size(); ++i) {
        if (flags_[i] != 0 && !revisits)
            continue;
        const Block& block = blocks_[i];
        cost.change += costs[block.change];
        // Where all is new, nothing is left to refine.
        if (qp < block.qp && block.change < block.detail)
            cost.refinement += costs[block.detail] - costs_at(block.qp)[block.detail];
    }
    return cost;
}

void Scene::coded_intra(int qp) {
    for (Block& block : blocks_)
        block = {.detail = block.detail, .qp = static_cast<uint8_t>(qp)};
    clear_damage();
}

void Scene::coded_inter(int qp, bool revisits) {
    for (size_t i = 0; i < blocks_.size(); ++i) {
        Block& block = blocks_[i];
        if (block.change > 0 || (qp < block.qp && (revisits || flags_[i] == 0)))
            block.qp = qp;
        block.change = 0;
    }
    clear_damage();
}

void Scene::clear_damage() {
    std::ranges::fill(flags_, X264_MBINFO_CONSTANT);
    has_damage_ = false;
}

}  // namespace castport
