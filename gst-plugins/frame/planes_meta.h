// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <vector>

#include "kernel/uapi/castport.h"

namespace castport {

// A frame that is still to be composed. The caps give the screen's size, and the FrameInfo gives
// the connector's scaling mode. The FrameInfo has no rotation, and its damage is the whole screen.
//
// The buffer has no video meta. It has one GstMemory for each component of each plane, in order,
// and each covers its whole dma-buf. The frame is released when the last of them is freed.
struct FramePlanes {
    // Lowest first, and possibly none. The `fd` fields are -1. A plane's damage is relative to the
    // previous buffer, with or without this meta; after a discontinuity, anything may have changed.
    std::vector<castport_plane> planes;
    castport_color color{};

    // True for one RGB plane that fills the screen unscaled, with nothing to blend and no colour
    // step. Such a frame travels as an ordinary BGRx buffer, without this meta.
    bool is_plain(int width, int height) const;
    // The index in the buffer of a component's memory.
    guint memory_index(size_t plane, size_t component) const;
};

// An element that lists this API in the allocation query, as well as the frame meta, composes
// planes. castportsrc composes them itself for any other element.
GType planes_meta_api();

// Returns null if the buffer has no planes meta.
const FramePlanes* frame_planes(GstBuffer* buffer);
// The buffer must be writable. A copy of the buffer has the meta only if it shares the memory.
void add_planes_meta(GstBuffer* buffer, FramePlanes planes);

}  // namespace castport
