// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/plane_copy.h"

#include <algorithm>
#include <cstring>

namespace castport {
namespace {

// Widens `area` to hold each pixel in which row `y` of two pictures differs.
void add_difference(castport_rect& area, const uint32_t* a, const uint32_t* b, int width, int y) {
    if (std::memcmp(a, b, width * sizeof *a) == 0)
        return;
    area.y1 = std::min(area.y1, y);
    area.y2 = y + 1;
    area.x1 = std::mismatch(a, a + area.x1, b).first - a;
    int right = width;
    while (right > area.x2 && a[right - 1] == b[right - 1])
        --right;
    area.x2 = right;
}

// One rectangle for each band of rows that has changed.
std::vector<castport_rect> difference(const LocalBuffer& a, const LocalBuffer& b) {
    const int width = a.layout().width;
    const int height = a.layout().height;
    const int band = (height + CASTPORT_MAX_DAMAGE - 1) / CASTPORT_MAX_DAMAGE;
    std::vector<castport_rect> damage;
    for (int top = 0; top < height; top += band) {
        castport_rect area{width, height, 0, 0};
        for (int y = top; y < std::min(top + band, height); ++y)
            add_difference(area, row_of(a, y), row_of(b, y), width, y);
        if (area.y2 == 0)
            continue;
        if (!damage.empty() && damage.back().y2 == area.y1 && damage.back().x1 == area.x1 &&
            damage.back().x2 == area.x2)
            damage.back().y2 = area.y2;
        else
            damage.push_back(area);
    }
    return damage;
}

void copy_rows(const PlaneCopy::Picture& from, const LocalBuffer& to) {
    for (size_t i = 0; i < to.components().size(); ++i) {
        // A local buffer's rows have no padding.
        const castport_component& component = to.components()[i];
        const PlaneCopy::Rows& rows = from.components.at(i);
        const size_t height = i == 0 ? from.size.height : (from.size.height + 1) / 2;
        for (size_t y = 0; y < height; ++y)
            std::memcpy(&to.pixels()[component.offset + y * component.stride],
                        rows.first + y * rows.stride, component.stride);
    }
}

}  // namespace

Result<Source::Plane> PlaneCopy::take(const Picture& picture) {
    const auto [width, height] = picture.size;
    const bool fits = buffers_.has_size(width, height) &&
                      buffers_.front->layout().format == picture.format.fourcc;
    if (!fits) {
        auto buffers = BufferPair::create(width, height, picture.format.fourcc);
        if (!buffers)
            return fail(buffers.error());
        buffers_ = std::move(*buffers);
    }
    copy_rows(picture, *buffers_.back);

    Source::Plane plane;
    if (fits && picture.format.sample_bytes[0] == sizeof(uint32_t)) {
        plane.damage = difference(*buffers_.front, *buffers_.back);
        plane.changed = !plane.damage.empty();
    } else if (fits) {
        const std::span<const uint8_t> shown = buffers_.front->pixels();
        plane.changed =
            std::memcmp(shown.data(), buffers_.back->pixels().data(), shown.size()) != 0;
    }
    plane.buffer = plane.changed ? buffers_.flip() : buffers_.front;
    return plane;
}

}  // namespace castport
