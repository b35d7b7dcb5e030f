// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/scroll_finder.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <numeric>

namespace castport {
namespace {

constexpr int kFurthestShift = 256;  // every level of Wi-Fi Display allows twice that
// A film should not pay for the hashing of each of its frames.
constexpr int kMissesBeforeRest = 3;
constexpr int kFramesOfRest = 20;

// Multilinear, so two rows collide once in 2^32. Sharpening mends such a macroblock later.
uint32_t hash_row(const uint8_t* first_eight, const uint8_t* second_eight) {
    const auto word = [](const uint8_t* bytes) -> uint64_t {
        uint32_t value = 0;
        std::memcpy(&value, bytes, sizeof value);
        return value;
    };
    return (word(first_eight) * 0x9e3779b97f4a7c15 + word(first_eight + 4) * 0xb7e151628aed2a6b +
            word(second_eight) * 0x6a09e667f3bcc909 +
            word(second_eight + 4) * 0xbb67ae8584caa73b) >>
           32;
}

}  // namespace

ScrollFinder::ScrollFinder(int width, int height)
    : width_(width),
      height_(height),
      columns_((width + 15) / 16),
      macroblocks_(columns_ * ((height + 15) / 16)),
      before_(columns_, {std::vector<uint32_t>(height), std::vector<uint32_t>(height / 2)}),
      now_(before_) {}

void ScrollFinder::hash(uint32_t index, const std::array<Plane, 3>& screen) {
    Hashes& hashes = now_[index % columns_];
    const int x = std::min<int>(index % columns_ * 16, width_ - 16);
    const int top = static_cast<int>(index / columns_ * 16);
    const int end = std::min(top + 16, height_);
    for (int y = top; y < end; ++y)
        hashes.luma[y] = hash_row(screen[0].at(x, y), screen[0].at(x + 8, y));
    for (int y = top / 2; y < end / 2; ++y)
        hashes.chroma[y] = hash_row(screen[1].at(x / 2, y), screen[2].at(x / 2, y));
}

bool ScrollFinder::matches(uint32_t index, int shift) const {
    const int top = static_cast<int>(index / columns_ * 16);
    const int rows = std::min(16, height_ - top);
    if (top + shift < 0 || top + shift + rows > height_)
        return false;
    const Hashes& now = now_[index % columns_];
    const Hashes& before = before_[index % columns_];
    const auto same_chroma = [&](int from) {
        return std::equal(&now.chroma[top / 2], &now.chroma[top / 2] + rows / 2,
                          &before.chroma[from]);
    };
    // After an odd shift, chroma is the mean of two rows.
    return now.luma[top] == before.luma[top + shift] &&
           std::equal(&now.luma[top], &now.luma[top] + rows, &before.luma[top + shift]) &&
           same_chroma((top + shift) / 2) && (shift % 2 == 0 || same_chroma((top + shift + 1) / 2));
}

// Or 0. A few macroblocks vote, which the golden ratio spreads over the work.
int ScrollFinder::likeliest_shift() const {
    constexpr uint64_t kProbes = 48;
    std::array<int, 2 * kFurthestShift + 1> votes{};
    for (uint64_t probe = 0; probe < kProbes; ++probe) {
        const uint32_t index = hashed_[probe * 40503 % 65536 * hashed_.size() / 65536];
        const int top = static_cast<int>(index / columns_ * 16);
        const int rows = std::min(16, height_ - top);
        const auto now = std::span(now_[index % columns_].luma).subspan(top, rows);
        const auto edge = std::ranges::adjacent_find(now, std::not_equal_to());
        if (edge == now.end() || matches(index, 0))
            continue;
        const uint32_t* before = &before_[index % columns_].luma[top + (edge - now.begin())];
        const int last = std::min(kFurthestShift, height_ - rows - top);
        for (int shift = -std::min(kFurthestShift, top); shift <= last; ++shift) {
            if (before[shift] == edge[0] && before[shift + 1] == edge[1] && matches(index, shift))
                ++votes[shift + kFurthestShift];
        }
    }
    const auto* best = std::ranges::max_element(votes);
    return *best > 0 ? static_cast<int>(best - votes.data()) - kFurthestShift : 0;
}

std::optional<Scroll> ScrollFinder::divide_work(int shift) const {
    Scroll scroll{shift, {}, {}};
    for (const uint32_t index : hashed_) {
        if (matches(index, shift))
            scroll.moved.push_back(index);
        else if (!matches(index, 0))
            scroll.fresh.push_back(index);
    }
    // We take several times as long for a macroblock as x264 does.
    if (scroll.fresh.size() >
        std::min<size_t>(scroll.moved.size(), std::max(macroblocks_ / 6, 200U)))
        return std::nullopt;
    return scroll;
}

std::optional<Scroll> ScrollFinder::find(const Scene& scene, const std::array<Plane, 3>& screen) {
    hashed_.clear();
    if (frames_to_rest_ > 0) {
        --frames_to_rest_;
        knows_before_ = false;
        return std::nullopt;
    }
    if (knows_before_) {
        hashed_.assign(scene.work().begin(), scene.work().end());
        if (!std::ranges::is_sorted(hashed_))
            std::ranges::sort(hashed_);
    } else {
        hashed_.resize(macroblocks_);
        std::iota(hashed_.begin(), hashed_.end(), 0);
    }
    for (const uint32_t index : hashed_)
        hash(index, screen);
    if (!knows_before_ || hashed_.size() <= macroblocks_ / 16)
        return std::nullopt;

    if (const int shift = likeliest_shift(); shift != 0) {
        misses_ = 0;
        return divide_work(shift);
    }
    if (++misses_ % kMissesBeforeRest == 0)
        frames_to_rest_ = kFramesOfRest;
    return std::nullopt;
}

void ScrollFinder::coded() {
    knows_before_ = knows_before_ || !hashed_.empty();
    if (hashed_.size() > macroblocks_ / 2) {
        before_ = now_;
        return;
    }
    for (const uint32_t index : hashed_) {
        const Hashes& now = now_[index % columns_];
        Hashes& before = before_[index % columns_];
        const int top = static_cast<int>(index / columns_ * 16);
        const int rows = std::min(16, height_ - top);
        std::copy_n(&now.luma[top], rows, &before.luma[top]);
        std::copy_n(&now.chroma[top / 2], rows / 2, &before.chroma[top / 2]);
    }
}

}  // namespace castport
