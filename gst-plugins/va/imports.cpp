// SPDX-License-Identifier: MIT
#include "gst-plugins/va/imports.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <gst/allocators/allocators.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

namespace castport {
namespace {

// Compositors cycle through up to four buffers. The cache is no larger, because an entry keeps its
// buffer from being freed.
constexpr size_t kMaxImports = 4;

// gst_va_dmabuf_allocator_new() is public, but linking to it would require the development files of
// all of gst-plugins-bad. vapostproc has already loaded the library.
GstAllocator* new_va_allocator(GstObject* display) {
    void* library = dlopen("libgstva-1.0.so.0", RTLD_LAZY | RTLD_NOLOAD);
    if (library == nullptr)
        return nullptr;
    using Constructor = GstAllocator* (*)(GstObject*);
    const auto create =
        reinterpret_cast<Constructor>(dlsym(library, "gst_va_dmabuf_allocator_new"));
    GstAllocator* allocator = create != nullptr ? create(display) : nullptr;
    dlclose(library);
    return allocator;
}

}  // namespace

std::unique_ptr<VaImports> VaImports::make(GstObject* display, GstDebugCategory* category) {
    GstAllocator* allocator = display != nullptr ? new_va_allocator(display) : nullptr;
    if (allocator == nullptr)
        return nullptr;
    // When vapostproc cannot import a buffer, it maps the buffer in order to upload it. Make that
    // mapping fail: the allocator's own functions work only on surfaces that it exported, and
    // castportconvert reads a GPU's buffer faster anyway.
    allocator->mem_map = [](GstMemory* memory, gsize, GstMapFlags) -> gpointer {
        GST_MINI_OBJECT_FLAG_SET(memory, GST_MEMORY_FLAG_NOT_MAPPABLE);
        return nullptr;
    };
    allocator->mem_copy = [](GstMemory*, gssize, gssize) -> GstMemory* { return nullptr; };
    return std::unique_ptr<VaImports>(new VaImports(allocator, category));
}

VaImports::~VaImports() {
    for (const Import& import : imports_)
        gst_memory_unref(import.memory);
    gst_object_unref(allocator_);
}

GstMemory* VaImports::memory_for(GstMemory* original, const Key& key) {
    if (const auto known = std::ranges::find(imports_, key, &Import::key);
        known != imports_.end()) {
        std::rotate(imports_.begin(), known, known + 1);
        return imports_.front().memory;
    }
    GST_CAT_DEBUG(category_, "importing dma-buf %ju: %dx%d, stride %d", uintmax_t{key.inode},
                  key.width, key.height, key.stride);
    const int fd = fcntl(gst_dmabuf_memory_get_fd(original), F_DUPFD_CLOEXEC, 0);
    if (fd < 0)
        return nullptr;
    if (imports_.size() == kMaxImports) {
        gst_memory_unref(imports_.back().memory);
        imports_.pop_back();
    }
    imports_.push_front({key, gst_dmabuf_allocator_alloc(allocator_, fd, original->size)});
    return imports_.front().memory;
}

GstBuffer* VaImports::buffer_for(GstBuffer* frame, int width, int height, int stride) {
    GstMemory* original = gst_buffer_peek_memory(frame, 0);
    struct stat file {};
    if (fstat(gst_dmabuf_memory_get_fd(original), &file) != 0)
        return gst_buffer_ref(frame);
    GstMemory* memory = memory_for(original, {file.st_ino, width, height, stride});
    if (memory == nullptr)
        return gst_buffer_ref(frame);

    GstBuffer* buffer = gst_buffer_new();
    gst_buffer_append_memory(buffer, gst_memory_ref(memory));
    gst_buffer_copy_into(buffer, frame, GST_BUFFER_COPY_TIMESTAMPS, 0, -1);
    std::array<gsize, GST_VIDEO_MAX_PLANES> offsets{};
    std::array<gint, GST_VIDEO_MAX_PLANES> strides{stride};
    gst_buffer_add_video_meta_full(buffer, GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_BGRx, width,
                                   height, 1, offsets.data(), strides.data());
    return buffer;
}

bool VaImports::is_refused(GstBuffer* buffer) {
    return GST_MEMORY_IS_NOT_MAPPABLE(gst_buffer_peek_memory(buffer, 0));
}

}  // namespace castport
