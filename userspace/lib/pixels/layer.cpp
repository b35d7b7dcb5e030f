// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/layer.h"

namespace castport {

template <typename Reader>
std::pair<Reader&, bool> Layer::reader_for(const auto& setup) {
    if (Reader* reader = std::get_if<Reader>(&reader_); reader && reader->setup() == setup)
        return {*reader, false};
    return {reader_.emplace<Reader>(setup), true};
}

void Layer::update(const Scene::Plane& plane, const Placement& placement, bool is_lowest,
                   Region& damage) {
    const bool is_yuv = PixelFormat::find(plane.format)->is_yuv();
    bool all_changed = placement != placement_ || plane.alpha != plane_.alpha ||
                       (is_yuv && (plane.color_encoding != plane_.color_encoding ||
                                   plane.color_range != plane_.color_range));
    const Rect old_bounds = bounds_;
    plane_ = plane;
    placement_ = placement;

    const Rect source = all_of(size_of(to_rect(plane.src)));
    Region in_source;
    for (const castport_rect& rect : std::span(plane.damage, plane.num_damage))
        in_source.add(intersect(to_rect(rect), source));
    const auto read = [&](auto reader_and_age) {
        auto& [reader, is_new] = reader_and_age;
        if (is_new)
            in_source.add(source);
        all_changed |= is_new;
        reader.update(plane, placement, in_source.rects());
        bounds_ = reader.bounds();
        if (all_changed) {
            damage.add(old_bounds);
            damage.add(bounds_);
            return;
        }
        for (const Rect rect : in_source.rects()) {
            damage.add(intersect(reader.to_output(rect), old_bounds));
            damage.add(intersect(reader.to_output(rect), bounds_));
        }
    };
    if (is_yuv)
        read(reader_for<YuvReader>(YuvReader::Setup(plane, placement)));
    else
        read(reader_for<RgbReader>(RgbReader::Setup(plane, placement, is_lowest)));
}

Cover Layer::cover(Rect area) const {
    const Rect part = intersect(area, bounds_);
    if (is_empty(part))
        return Cover::None;
    const Cover of_part = rgb() != nullptr ? rgb()->cover(part) : Cover::All;
    return of_part == Cover::All && (part != area || alpha() != 255) ? Cover::Part : of_part;
}

}  // namespace castport
