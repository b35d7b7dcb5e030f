// SPDX-License-Identifier: MIT
#include "gst-plugins/source/flattener.h"

#include "gst-plugins/frame/mapped_scene.h"

namespace castport {

Result<> Flattener::compose(GstBuffer* frame, Size screen, FrameInfo& info) {
    const auto mapped = MappedScene::of_planes(frame, screen, Scaling::Full);
    if (!mapped)
        return fail(mapped.error());
    const Compositor::Changes changes = compositor_.update((*mapped)->scene(), screen);
    if (changes.new_layout) {
        gst_clear_buffer(&picture_);
        picture_ = gst_buffer_new_allocate(nullptr, 4 * pixels_in(all_of(screen)), nullptr);
    }
    std::vector<Rect> changed;
    if (!changes.areas.empty()) {
        GstMapInfo map;
        if (!gst_buffer_map(picture_, &map, GST_MAP_READWRITE))
            g_error("Cannot map system memory");
        for (const Rect area : changes.areas) {
            compositor_.draw(area, map.data, ptrdiff_t{4} * screen.width);
            add_change(changed, intersect(area, all_of(screen)));
        }
        gst_buffer_unmap(picture_, &map);
    }
    info.damage_count = static_cast<uint32_t>(changed.size());
    std::ranges::copy(changed, info.damage.begin());
    return {};
}

void Flattener::reset() {
    // Without a picture, nothing has been composed since the last reset.
    if (picture_ == nullptr)
        return;
    compositor_ = {};
    gst_clear_buffer(&picture_);
}

}  // namespace castport
