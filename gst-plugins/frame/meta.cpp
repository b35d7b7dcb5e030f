// SPDX-License-Identifier: MIT
#include "gst-plugins/frame/meta.h"

#include "gst-plugins/frame/register_meta.h"

namespace castport {
namespace {

struct FrameMeta {
    GstMeta meta;
    FrameInfo info;
};

gboolean init_meta(GstMeta* meta, gpointer /*params*/, GstBuffer* /*buffer*/) {
    reinterpret_cast<FrameMeta*>(meta)->info = {};
    return TRUE;
}

bool share_pixels(GstBuffer* a, GstBuffer* b) {
    return gst_buffer_n_memory(a) != 0 && gst_buffer_n_memory(b) != 0 &&
           gst_buffer_peek_memory(a, 0) == gst_buffer_peek_memory(b, 0);
}

// Filters request a plain copy of the meta even if they scale, flip or crop, and not all of them
// honour tags. So the damage is kept only if both buffers share their pixels.
gboolean copy_meta(GstBuffer* to, GstMeta* meta, GstBuffer* from, GQuark /*type*/,
                   gpointer /*data*/) {
    FrameInfo info = reinterpret_cast<FrameMeta*>(meta)->info;
    if (info.damage_count != 0 && !share_pixels(to, from))
        info.damage_all(FrameInfo::kMaxSide, FrameInfo::kMaxSide);
    set_frame_info(to, info);
    return TRUE;
}

const GstMetaInfo* meta_info() {
    static const GstMetaInfo* const info = register_meta(
        "CastportFrameMeta", nullptr, sizeof(FrameMeta), init_meta, nullptr, copy_meta);
    return info;
}

}  // namespace

std::string describe(const FrameInfo& info) {
    constexpr std::array kKinds{"new", "repeat", "re-encoded"};
    return "frame " + std::to_string(info.number) + " (" +
           kKinds.at(static_cast<size_t>(info.kind)) + (info.blank ? ", blank, " : ", ") +
           std::to_string(info.damage_count) + " damage rectangles)";
}

GType frame_meta_api() {
    return meta_info()->api;
}

FrameInfo* frame_info(GstBuffer* buffer) {
    GstMeta* meta = gst_buffer_get_meta(buffer, meta_info()->api);
    return meta != nullptr ? &reinterpret_cast<FrameMeta*>(meta)->info : nullptr;
}

void set_frame_info(GstBuffer* buffer, const FrameInfo& info) {
    if (frame_info(buffer) == nullptr)
        gst_buffer_add_meta(buffer, meta_info(), nullptr);
    *frame_info(buffer) = info;
}

}  // namespace castport
