// SPDX-License-Identifier: MIT
#pragma once

#include <gst/video/video.h>
#include <sys/types.h>

#include <deque>
#include <memory>

namespace castport {

// Has vapostproc import each of a compositor's dma-bufs once. GStreamer keeps an import's surface
// on the GstMemory, but uses it again only if that memory came from a VA allocator of the same
// display. So each dma-buf gets such a memory here, which lasts while the buffer is in use.
class VaImports {
public:
    // `display` is vapostproc's GstVaDisplay. Null if GStreamer's VA library is not loaded.
    static std::unique_ptr<VaImports> make(GstObject* display);
    VaImports(const VaImports&) = delete;
    VaImports& operator=(const VaImports&) = delete;
    ~VaImports();

    // The same picture as `frame`, which is one dma-buf with these rows, as a buffer for
    // vapostproc. The caller owns the result.
    GstBuffer* buffer_for(GstBuffer* frame, int width, int height, int stride);
    // Whether vapostproc has failed on this result of buffer_for() because the driver did not take
    // the dma-buf. That holds for the dma-buf's later frames too.
    static bool is_refused(GstBuffer* buffer);

private:
    struct Key {
        ino_t inode;  // a dma-buf has its own
        int width, height, stride;
        bool operator==(const Key&) const = default;
    };
    struct Import {
        Key key;
        GstMemory* memory;
    };
    explicit VaImports(GstAllocator* allocator) : allocator_(allocator) {}
    GstMemory* memory_for(GstMemory* original, const Key& key);

    GstAllocator* allocator_;
    std::deque<Import> imports_;  // the most recent first
};

}  // namespace castport
