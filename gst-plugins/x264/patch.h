// SPDX-License-Identifier: MIT
#pragma once

#include "gst-plugins/x264/scene.h"
#include "gst-plugins/x264/slice_writer.h"

namespace castport {

// Takes the scene's work from `screen` (I420) as uncompressed macroblocks, and writes the same into
// `decoded` (NV12), so that x264 goes on from what the decoder has.
//
// x264 does not promise that the picture which it returns is the very memory of its next reference.
// The builds that we know keep nothing derived from it but its borders, given whole-pixel motion.
std::vector<SliceWriter::Patch> make_patches(const Scene& scene, const std::array<Plane, 3>& screen,
                                             const std::array<Plane, 2>& decoded);

// Whether that holds for this x264 and this work.
bool can_patch(const Scene& scene);

}  // namespace castport
