// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/patch.h"

#include <x264.h>

#include <algorithm>

namespace castport {
namespace {

// The last with which the test for drift has passed.
constexpr int kLastKnownBuild = 164;

}  // namespace

bool can_patch(const Scene& scene) {
    return X264_BUILD <= kLastKnownBuild && std::ranges::none_of(scene.work(), [&](int index) {
               const int column = index % scene.columns();
               const int row = index / scene.columns();
               return column == 0 || row == 0 || column == scene.columns() - 1 ||
                      row == scene.rows() - 1;
           });
}

std::vector<SliceWriter::Patch> make_patches(const Scene& scene, const std::array<Plane, 3>& screen,
                                             const std::array<Plane, 2>& decoded) {
    std::vector<SliceWriter::Patch> patches;
    for (const int index : scene.work()) {
        uint8_t* sample = patches.emplace_back(SliceWriter::Patch{index}).samples.data();
        for (size_t plane = 0; plane < screen.size(); ++plane) {
            const int side = plane == 0 ? 16 : 8;
            const int step = 16 / side;
            const int x = index % scene.columns() * side;
            const int top = index / scene.columns() * side;
            for (int y = top; y < top + side; ++y) {
                const uint8_t* from = screen[plane].at(x, y);
                auto* to = const_cast<uint8_t*>(decoded[step - 1].at(x * step, y)) + plane / 2;
                // The first edition of H.264 forbids a sample of 0.
                for (int i = 0; i < side; ++i)
                    to[i * step] = *sample++ = std::max<uint8_t>(from[i], 1);
            }
        }
    }
    std::ranges::sort(patches, {}, &SliceWriter::Patch::macroblock);
    return patches;
}

}  // namespace castport
