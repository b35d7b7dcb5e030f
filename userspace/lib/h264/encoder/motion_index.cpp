// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/motion_index.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "userspace/lib/h264/encoder/kernels.h"

namespace castport::h264 {
namespace {

// Takes half of each of four rows, which tells most blocks apart.
uint32_t hash_block(const uint8_t* luma, ptrdiff_t stride) {
    const auto load = [&](int row, int column) {
        uint64_t bytes = 0;
        std::memcpy(&bytes, luma + row * stride + column, sizeof bytes);
        return bytes;
    };
    const uint64_t first = (load(2, 0) + std::rotl(load(10, 0), 27)) * 0x9e37'79b9'7f4a'7c15;
    const uint64_t second = (load(6, 8) + std::rotl(load(14, 8), 27)) * 0xc2b2'ae3d'27d4'eb4f;
    const uint64_t both = first + std::rotl(second, 31);
    return static_cast<uint32_t>(both >> 32 ^ both);
}

}  // namespace

MotionIndex::MotionIndex(const Scene& scene)
    : new_hashes_(scene.macroblocks.size()),
      hashes_(scene.macroblocks.size()),
      slots_(std::bit_ceil(2 * hashes_.size())) {}

void MotionIndex::note_change(const Scene& scene, int mb_x, int mb_y) {
    new_hashes_[mb_y * scene.mb_width + mb_x] =
        hash_block(scene.source.at(mb_x, mb_y).luma, scene.stride());
}

void MotionIndex::end_picture(const Scene& scene) {
    for (int mb_y = 0; mb_y < scene.mb_height; ++mb_y) {
        const ColumnRange changed = scene.rows[mb_y].changed;
        if (changed.empty())
            continue;
        const int first = mb_y * scene.mb_width + changed.first;
        std::copy_n(&new_hashes_[first], changed.end - changed.first, &hashes_[first]);
        up_to_date_ = false;
    }
}

// When two different hashes share a slot, one is lost. Another search then finds the vector.
void MotionIndex::update() {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(up_to_date_, true))
        return;
    std::ranges::fill(slots_, Slot{});
    for (int32_t index = 0; index < std::ssize(hashes_); ++index) {
        const uint32_t hash = hashes_[index];
        Slot& slot = slots_[hash & (slots_.size() - 1)];
        slot = {hash, slot.macroblock != kEmpty && slot.hash == hash ? kAmbiguous : index};
    }
}

std::optional<MotionVector> MotionIndex::find(const Scene& scene, int mb_x, int mb_y) {
    update();
    const ptrdiff_t stride = scene.stride();
    const uint8_t* origin = scene.source.at(mb_x, mb_y).luma;
    for (int y = 0; y < 16; ++y) {
        for (int x = 0; x < 16; ++x) {
            const uint8_t* block = origin + y * stride + x;
            const uint32_t hash = hash_block(block, stride);
            const Slot slot = slots_[hash & (slots_.size() - 1)];
            if (slot.hash != hash || slot.macroblock < 0)
                continue;
            const int from_x = slot.macroblock % scene.mb_width;
            const int from_y = slot.macroblock / scene.mb_width;
            const auto motion =
                MotionVector::of(16 * (from_x - mb_x) - x, 16 * (from_y - mb_y) - y);
            if (!motion.is_zero() && scene.allows(mb_x, mb_y, motion) &&
                kernels().equal(block, scene.last_source.at(from_x, from_y).luma, stride, 16))
                return motion;
        }
    }
    return std::nullopt;
}

}  // namespace castport::h264
