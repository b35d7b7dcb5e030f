// SPDX-License-Identifier: MIT
#pragma once

#include <gst/video/video.h>
#include <sys/types.h>

#include <array>
#include <deque>
#include <memory>

#include "gst-plugins/va/gpu_input.h"

namespace castport {

// Makes vapostproc import each of a compositor's dma-bufs only once. GStreamer stores an imported
// surface on the GstMemory, but reuses the surface only if that memory came from a VA allocator of
// the same display. So this class wraps each dma-buf in such a memory, and keeps the memory while
// the compositor uses the buffer.
class VaImports {
public:
    // `display` is vapostproc's GstVaDisplay. Null if GStreamer's VA library is not loaded.
    static std::unique_ptr<VaImports> make(GstObject* display, GstDebugCategory* category);
    VaImports(const VaImports&) = delete;
    VaImports& operator=(const VaImports&) = delete;
    ~VaImports();

    // Returns a buffer for vapostproc with this picture, or null. The caller owns the result.
    GstBuffer* buffer_for(const GpuInput& input);
    // Whether vapostproc failed on this result of buffer_for() because the VA driver could not
    // import the dma-buf. The answer also holds for later frames in the same dma-buf.
    static bool is_refused(GstBuffer* buffer);

private:
    struct Key {
        ino_t inode;  // unique for each dma-buf
        GstVideoFormat format;
        int width, height;
        std::array<gint, GST_VIDEO_MAX_PLANES> strides;
        std::array<gsize, GST_VIDEO_MAX_PLANES> offsets;
        bool operator==(const Key&) const = default;
    };
    struct Import {
        Key key;
        GstMemory* memory;
    };
    VaImports(GstAllocator* allocator, GstDebugCategory* category)
        : allocator_(allocator), category_(category) {}
    GstMemory* memory_for(GstMemory* original, const Key& key);

    GstAllocator* allocator_;
    GstDebugCategory* category_;
    std::deque<Import> imports_;  // most recently used first
};

}  // namespace castport
