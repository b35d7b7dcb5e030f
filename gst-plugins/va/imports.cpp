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

// Compositors cycle through up to four buffers, and video decoders through their 16 reference
// pictures and a few more. The cache is no larger, because an entry keeps its buffer from being
// freed.
constexpr size_t kMaxRgbImports = 4;
constexpr size_t kMaxVideoImports = 24;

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
    GST_CAT_DEBUG(category_, "importing dma-buf %ju: %s, %dx%d, stride %d", uintmax_t{key.inode},
                  gst_video_format_to_string(key.format), key.width, key.height, key.strides[0]);
    const int fd = fcntl(gst_dmabuf_memory_get_fd(original), F_DUPFD_CLOEXEC, 0);
    if (fd < 0)
        return nullptr;
    // An RGB import thus also frees the buffers of a video that has ended.
    const size_t limit = key.format == GST_VIDEO_FORMAT_BGRx ? kMaxRgbImports : kMaxVideoImports;
    while (imports_.size() >= limit) {
        gst_memory_unref(imports_.back().memory);
        imports_.pop_back();
    }
    imports_.push_front({key, gst_dmabuf_allocator_alloc(allocator_, fd, original->size)});
    return imports_.front().memory;
}

GstBuffer* VaImports::buffer_for(const GpuInput& input) {
    struct stat file {};
    if (fstat(gst_dmabuf_memory_get_fd(input.memory), &file) != 0)
        return nullptr;
    const GstVideoInfo& picture = input.picture;
    Key key{file.st_ino,    GST_VIDEO_INFO_FORMAT(&picture), picture.width,
            picture.height, std::to_array(picture.stride),   std::to_array(picture.offset)};
    GstMemory* memory = memory_for(input.memory, key);
    if (memory == nullptr)
        return nullptr;

    GstBuffer* buffer = gst_buffer_new();
    gst_buffer_append_memory(buffer, gst_memory_ref(memory));
    gst_buffer_add_video_meta_full(buffer, GST_VIDEO_FRAME_FLAG_NONE, key.format, key.width,
                                   key.height, GST_VIDEO_INFO_N_PLANES(&picture),
                                   key.offsets.data(), key.strides.data());
    return buffer;
}

bool VaImports::is_refused(GstBuffer* buffer) {
    return GST_MEMORY_IS_NOT_MAPPABLE(gst_buffer_peek_memory(buffer, 0));
}

}  // namespace castport
