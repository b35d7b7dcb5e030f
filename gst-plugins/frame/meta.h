// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <array>
#include <cstdint>

#include "userspace/lib/pixels/rect.h"

namespace castport {

// What Castport's elements know about a picture, from the port to its RTP packets. Every element
// also works on buffers without it, and takes those as new pictures with full damage.
struct FrameInfo {
    enum class Kind : uint8_t {
        New,       // a desktop update
        Repeat,    // the same picture, to keep the rate steady
        Reencode,  // a repeat that the encoder used to sharpen the picture
    };
    // The values of DRM's "scaling mode" property. None is taken as Aspect where the sizes differ.
    enum class Scaling : uint8_t { None, Full, Center, Aspect };
    static constexpr size_t kMaxDamage = kMaxDamageRects;
    static constexpr int kMaxSide = 1 << 15;

    uint64_t number = 0;  // the port's frame number; a repeat carries that of its picture
    Kind kind = Kind::New;
    uint64_t commit_ns = 0;  // on CLOCK_MONOTONIC

    // Ahead of the converter only. A repeat's or a blank frame's buffer has no memory there.
    bool blank = false;     // nothing is on the screen: show black
    uint32_t rotation = 1;  // DRM_MODE_ROTATE_* | DRM_MODE_REFLECT_*, still to be applied
    Scaling scaling = Scaling::None;

    // What changed since the previous buffer, in this buffer's pixels. None for a repeat. After a
    // discontinuity, anything else may have changed too.
    uint32_t damage_count = 0;
    std::array<Rect, kMaxDamage> damage{};

    uint32_t processing_us = 0;  // what the last element spent on this buffer, where it measures
    uint32_t part = 0;           // after the chunk queue: the slice's part number

    void damage_all(int width, int height) {
        damage_count = 1;
        damage[0] = {0, 0, width, height};
    }
};

// An element that names this API in the allocation query takes repeats and blank frames without
// memory, and lets go of every other buffer as soon as it has read it.
GType frame_meta_api();

// Null where the buffer has none. Write through the pointer only on a writable buffer.
FrameInfo* frame_info(GstBuffer* buffer);

// Adds the meta to a writable buffer, or overwrites it. It has no tags, so GStreamer's base classes
// copy it through stock encoders and filters. A filter that writes a new picture may have moved the
// pixels, so any damage then becomes a rectangle of kMaxSide, which the reader clips.
void set_frame_info(GstBuffer* buffer, const FrameInfo& info);

}  // namespace castport
