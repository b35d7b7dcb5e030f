// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/painter.h"

#include <libyuv/planar_functions.h>
#include <libyuv/rotate_argb.h>
#include <libyuv/scale_argb.h>

#include <utility>

#include "userspace/lib/pixels/read_pixels.h"

namespace castport {
namespace {

// A band of this many rows stays in the cache while it is rotated.
constexpr int kBandRows = 32;
// The share of the picture that must be damaged for a BandConversion.
constexpr double kMinShareForBands = 0.25;

size_t bytes_of(Size size) {
    return size_t{4} * size.width * size.height;
}

// Adds the parts of `area` that `areas` do not cover yet, so that no pixel is read twice.
void add_uncovered(std::vector<Rect>& areas, Rect area) {
    if (is_empty(area))
        return;
    std::vector<Rect> parts{area};
    for (const Rect covered : areas) {
        for (const Rect part : std::exchange(parts, {})) {
            const Rect both = intersect(part, covered);
            if (is_empty(both)) {
                parts.push_back(part);
                continue;
            }
            parts.insert(parts.end(), {{part.x1, part.y1, part.x2, both.y1},
                                       {part.x1, both.y1, both.x1, both.y2},
                                       {both.x2, both.y1, part.x2, both.y2},
                                       {part.x1, both.y2, part.x2, part.y2}});
        }
        std::erase_if(parts, is_empty);
    }
    areas.insert(areas.end(), parts.begin(), parts.end());
}

std::vector<Rect> areas_to_read(std::span<const Rect> damage, Size source) {
    std::vector<Rect> areas;
    for (const Rect rect : damage)
        add_uncovered(areas, intersect(rect, all_of(source)));
    return areas;
}

// Rounding to even corners can make areas overlap again.
std::vector<Rect> areas_to_convert(std::span<const Rect> in_source, const Layout& layout) {
    std::vector<Rect> areas;
    for (const Rect area : in_source)
        add_uncovered(areas, layout.to_output(layout.to_upright(area)));
    return areas;
}

}  // namespace

void Painter::paint_black(const I420Planes& picture, Size size) {
    libyuv::I420Rect(picture.data[0], picture.stride[0], picture.data[1], picture.stride[1],
                     picture.data[2], picture.stride[2], 0, 0, size.width, size.height, 16, 128,
                     128);
    *this = {};
}

BgrxView Painter::rotate(BgrxView source, const Layout& layout, std::span<const Rect> areas) {
    upright_.resize(bytes_of(layout.upright));
    band_.resize(2 * bytes_of({layout.source.width, kBandRows}));
    const int stride = 4 * layout.upright.width;
    const auto clockwise = static_cast<libyuv::RotationMode>((4 - layout.quarter_turns) % 4 * 90);
    for (const Rect area : areas) {
        for (int y = area.y1; y < area.y2; y += kBandRows) {
            const Rect band{area.x1, y, area.x2, std::min(y + kBandRows, area.y2)};
            const auto [width, height] = size_of(band);
            uint8_t* rows = band_.data();
            for (int row = 0; row < height; ++row)
                read_pixels(source.at(band.x1, y + row), rows + ptrdiff_t{4} * width * row, width);
            if (layout.mirror) {
                uint8_t* mirrored = rows + band_.size() / 2;
                libyuv::ARGBMirror(rows, 4 * width, mirrored, 4 * width, width, height);
                rows = mirrored;
            }
            const Rect to = layout.to_upright(band);
            libyuv::ARGBRotate(rows, 4 * width,
                               &upright_[size_t{4} * to.x1 + ptrdiff_t{to.y1} * stride], stride,
                               width, height, clockwise);
        }
    }
    return {upright_.data(), stride};
}

// Scales the whole picture. ARGBScaleClip() could scale only the damage, but its pixels differ
// slightly, which would show as seams.
BgrxView Painter::scale(BgrxView upright, const Layout& layout) {
    const Size to = size_of(layout.target);
    scaled_.resize(bytes_of(to));
    libyuv::ARGBScale(upright.data, upright.stride, layout.upright.width, layout.upright.height,
                      scaled_.data(), 4 * to.width, to.width, to.height, libyuv::kFilterBilinear);
    return {scaled_.data(), 4 * to.width};
}

std::vector<BandConversion::Area> Painter::areas_for_bands(BgrxView source, const Layout& layout,
                                                           std::span<const Rect> damage) const {
    if (layout_ != layout || layout.rotates() || layout.scales())
        return {};
    std::vector<BandConversion::Area> areas;
    int64_t pixels = 0;
    for (const Rect to : areas_to_convert(areas_to_read(damage, layout.source), layout)) {
        areas.push_back({source.at(layout.shown.x1 + to.x1 - layout.target.x1,
                                   layout.shown.y1 + to.y1 - layout.target.y1),
                         source.stride, to});
        pixels += pixels_in(to);
    }
    if (pixels < kMinShareForBands * static_cast<double>(pixels_in(all_of(layout.output))))
        return {};
    return areas;
}

std::vector<Rect> Painter::paint(BgrxView source, const Layout& layout,
                                 std::span<const Rect> damage, const I420Planes& picture) {
    const bool repaint_all = layout_ != layout;
    if (repaint_all)
        paint_black(picture, layout.output);
    layout_ = layout;
    const std::vector<Rect> areas =
        repaint_all ? std::vector{all_of(layout.source)} : areas_to_read(damage, layout.source);
    if (areas.empty())
        return {};

    // After these steps, the view's first pixel is the first pixel of layout.target.
    BgrxView view = layout.rotates() || layout.scales() ? rotate(source, layout, areas) : source;
    if (layout.scales())
        view = scale(view, layout);
    else
        view.data = view.at(layout.shown.x1, layout.shown.y1);

    std::vector<Rect> changed;
    for (const Rect to : areas_to_convert(areas, layout)) {
        convert_to_bt709(view.at(to.x1 - layout.target.x1, to.y1 - layout.target.y1), view.stride,
                         picture, to, changed);
    }
    return repaint_all ? std::vector{all_of(layout.output)} : changed;
}

}  // namespace castport
