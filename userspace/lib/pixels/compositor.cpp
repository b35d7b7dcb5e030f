// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/compositor.h"

#include <bit>
#include <cmath>
#include <ranges>
#include <utility>

namespace castport {
namespace {

// An area is composed in bands, which stay in the cache. Where layers meet, a band is cut into
// cells, and only the cells that need it are blended.
constexpr int kComposedRows = 16;
constexpr int kCellWidth = 32;

// Returns nothing if the plane cannot be seen.
std::optional<Placement> place(const castport_plane& plane, const Layout& layout) {
    const Size from = size_of(layout.shown);
    const Size to = size_of(layout.target);
    if (is_empty(layout.shown) || plane.alpha == 0)
        return std::nullopt;
    const Rect dst = relative_to(to_rect(plane.dst), layout.shown);
    const double x1 = layout.target.x1 + static_cast<double>(dst.x1) * to.width / from.width;
    const double x2 = layout.target.x1 + static_cast<double>(dst.x2) * to.width / from.width;
    const double y1 = layout.target.y1 + static_cast<double>(dst.y1) * to.height / from.height;
    const double y2 = layout.target.y1 + static_cast<double>(dst.y2) * to.height / from.height;
    const auto column = [&](double x) {
        return static_cast<int>(
            std::lround(std::clamp<double>(x, layout.target.x1, layout.target.x2)));
    };
    const auto row = [&](double y) {
        return static_cast<int>(
            std::lround(std::clamp<double>(y, layout.target.y1, layout.target.y2)));
    };
    const Rect visible{column(x1), row(y1), column(x2), row(y2)};
    if (is_empty(visible))
        return std::nullopt;
    const Size source = Orientation(size_of(to_rect(plane.src)), plane.rotation).upright;
    return Placement{{x1, source.width / (x2 - x1)}, {y1, source.height / (y2 - y1)}, visible};
}

// A cursor lands on any column. Whole macroblocks are converted much faster than their parts.
Rect widen(Rect area, const Layout& layout) {
    const Rect wide{area.x1 / 16 * 16, area.y1, (area.x2 + 15) / 16 * 16, area.y2};
    return even_outside(intersect(wide, layout.target));
}

// If the first two rows have changed from end to end, as in most films, then the whole band counts
// as changed. Its other rows then go straight into the picture, with no comparison.
void copy_video(const YuvReader& video, Rect band, const I420Planes& picture,
                std::vector<Rect>& changed) {
    const Rect top{band.x1, band.y1, band.x2, band.y1 + 2};
    const Rect rest{band.x1, top.y2, band.x2, band.y2};
    std::vector<Rect> in_band;
    copy_i420(video.draw(top).planes(), picture, top, in_band);
    if (!is_empty(rest) && !in_band.empty() && in_band.front() == top) {
        const YuvRow corner = row_at(picture, rest.x1, rest.y1);
        video.draw(rest, {{corner.y, corner.u, corner.v}, picture.stride});
        in_band.push_back(rest);
    } else if (!is_empty(rest)) {
        copy_i420(video.draw(rest).planes(), picture, rest, in_band);
    }
    if (!in_band.empty())
        add_change(changed, bounding_box(in_band));
}

}  // namespace

// Goes from the top down, so that what is hidden is neither read nor counted as damage.
void Compositor::update_layers(const Scene& scene, const Layout& layout, Region& damage) {
    std::list<Layer> old = std::exchange(layers_, {});
    for (const Scene::Plane& plane : std::views::reverse(scene.planes)) {
        const std::optional<Placement> placement = place(plane, layout);
        if (!placement || std::ranges::any_of(layers_, [&](const Layer& above) {
                return above.is_solid() && contains(above.bounds(), placement->visible);
            }))
            continue;

        Region changed;
        if (const auto found = std::ranges::find(old, plane.type, &Layer::type);
            found != old.end()) {
            // The layers that were above this one are now below it, or have gone.
            for (const Layer& passed : std::ranges::subrange(std::next(found), old.end()))
                changed.add(intersect(passed.bounds(), found->bounds()));
            layers_.splice(layers_.begin(), old, found);
        } else {
            layers_.emplace_front();
        }
        const bool is_lowest = &plane == &scene.planes.front();
        layers_.front().update(plane, *placement, is_lowest, changed);
        for (const Layer& above : layers_ | std::views::drop(1)) {
            if (above.is_solid())
                changed.subtract(above.bounds());
        }
        for (const Rect area : changed.rects())
            damage.add(is_lowest ? even_outside(area) : widen(area, layout));
    }
    for (const Layer& gone : old)
        damage.add(even_outside(gone.bounds()));
}

Compositor::Changes Compositor::update(const Scene& scene, Size output) {
    const Layout layout(scene.size, output, 0, scene.scaling);
    const bool new_layout = std::exchange(layout_, layout) != layout;
    Region damage;
    // Whoever changes the layout need not report damage as well.
    const bool starts_again = std::exchange(has_lost_damage_, false) || new_layout;
    if (starts_again)
        layers_.clear();
    if (const ColourSteps colour(scene.color); starts_again || colour != colour_) {
        colour_ = colour;
        damage.add(even_outside(layout.target));
    }
    update_layers(scene, layout, damage);
    return {new_layout, damage.rects()};
}

Compositor::Stack Compositor::stack_in(Rect area) const {
    LayerSet seen = 0;
    LayerSet bit = 1U << layers_.size();
    for (const Layer& layer : std::views::reverse(layers_)) {
        bit >>= 1;
        const Cover cover = layer.cover(area);
        if (cover == Cover::All)
            return {seen | bit, seen == 0};
        if (cover == Cover::Part)
            seen |= bit;
    }
    return {seen, false};
}

// Cuts a band into runs of cells that have the same stack.
std::vector<std::pair<Rect, Compositor::Stack>> Compositor::split(Rect band) const {
    if (const Stack stack = stack_in(band); stack.is_one_opaque_layer || stack.layers == 0)
        return {{band, stack}};
    std::vector<std::pair<Rect, Stack>> runs;
    for (int x = band.x1 / kCellWidth * kCellWidth; x < band.x2; x += kCellWidth) {
        const Rect cell = intersect(band, {x, band.y1, x + kCellWidth, band.y2});
        if (const Stack stack = stack_in(cell); runs.empty() || runs.back().second != stack)
            runs.emplace_back(cell, stack);
        else
            runs.back().first.x2 = cell.x2;
    }
    return runs;
}

Blend Compositor::blend(Rect area, Stack stack) const {
    Blend result(area);
    for (const Layer& layer : layers_) {
        if ((stack.layers & 1) != 0)
            result.add(layer);
        stack.layers >>= 1;
    }
    return result;
}

// Converts straight from a framebuffer. Returns false if the area needs more than that.
bool Compositor::convert_in_place(Rect area, Stack stack, const I420Planes& picture,
                                  std::vector<Rect>& changed) const {
    if (!stack.is_one_opaque_layer || !colour_.empty())
        return false;
    const Layer& layer = *std::next(layers_.begin(), std::countr_zero(stack.layers));
    if (layer.yuv() != nullptr) {
        for (const Rect band : bands_of(area, kComposedRows))
            copy_video(*layer.yuv(), band, picture, changed);
        return true;
    }
    const std::optional<BgrxView> view = layer.rgb()->view(area);
    if (view)
        convert_to_bt709(view->data, view->stride, picture, area, changed);
    return view.has_value();
}

void Compositor::convert(Rect area, const I420Planes& picture, std::vector<Rect>& changed) const {
    if (convert_in_place(area, stack_in(area), picture, changed))
        return;
    for (const Rect band : bands_of(area, kComposedRows)) {
        // One rectangle for each band is what an encoder needs, and keeps the list from filling up.
        std::vector<Rect> in_band;
        for (const auto& [run, stack] : split(band)) {
            if (!convert_in_place(run, stack, picture, in_band))
                blend(run, stack).convert(colour_, picture, in_band);
        }
        if (!in_band.empty())
            add_change(changed, bounding_box(in_band));
    }
}

void Compositor::draw(Rect area, uint8_t* picture, ptrdiff_t stride) const {
    for (const Rect band : bands_of(area, kComposedRows)) {
        for (const auto& [run, stack] : split(band)) {
            Blend blended = blend(run, stack);
            Canvas& canvas = blended.finish(colour_);
            // An output of odd size ends within the area.
            const Rect part = intersect(run, all_of(layout_.value().output));
            for (int y = part.y1; y < part.y2; ++y) {
                std::copy_n(canvas.bytes_at(part.x1, y), 4 * size_of(part).width,
                            picture + y * stride + 4 * part.x1);
            }
        }
    }
}

}  // namespace castport
