// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <array>
#include <cstdint>
#include <string>

#include "userspace/lib/pixels/rect.h"
#include "userspace/lib/pixels/scaling.h"

namespace castport {

// What Castport's elements know about a picture, on its way from the port to the RTP packets. Every
// element also accepts buffers without this meta, and treats them as new pictures with full damage.
struct FrameInfo {
    enum class Kind : uint8_t {
        New,       // a desktop update
        Repeat,    // the same picture, to keep the rate steady
        Reencode,  // a repeat that the encoder used to sharpen the picture
    };
    static constexpr size_t kMaxDamage = kMaxDamageRects;
    static constexpr int kMaxSide = 1 << 15;

    uint64_t number = 0;  // the port's frame number; a repeat has the repeated frame's number
    Kind kind = Kind::New;
    uint64_t commit_ns = 0;  // on CLOCK_MONOTONIC

    // These three matter only before the converter. At that point, the buffer of a repeat or of a
    // blank frame has no memory.
    bool blank = false;     // nothing is on the screen: show black
    uint32_t rotation = 1;  // DRM_MODE_ROTATE_* | DRM_MODE_REFLECT_*, still to be applied
    Scaling scaling = Scaling::None;

    // What changed since the previous buffer, in this buffer's pixels. A repeat has no damage.
    // After a discontinuity, the rest of the picture may have changed too.
    uint32_t damage_count = 0;
    std::array<Rect, kMaxDamage> damage{};

    uint32_t processing_us = 0;  // time spent in the previous element, if it measures that
    uint32_t part = 0;           // after the chunk queue: the slice's part number

    void damage_all(int width, int height) {
        damage_count = 1;
        damage[0] = {0, 0, width, height};
    }
};

// For the debug log: "frame 12 (new, 3 damage rectangles)".
std::string describe(const FrameInfo& info);

// An element that lists this API in the allocation query makes two promises: it accepts repeats and
// blank frames as buffers without memory, and it releases every other buffer right after reading
// it.
GType frame_meta_api();

// Returns null if the buffer has no frame meta. Write through the pointer only if the buffer is
// writable.
FrameInfo* frame_info(GstBuffer* buffer);

// Adds the meta to a writable buffer, or overwrites it. The meta has no tags, so GStreamer's base
// classes copy it through stock encoders and filters. A filter that writes a new picture may have
// moved the pixels, so the copy replaces any damage with a square of kMaxSide, which the reader
// must clip.
void set_frame_info(GstBuffer* buffer, const FrameInfo& info);

}  // namespace castport
