// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/rgb_reader.h"

#include <drm_fourcc.h>

#include "userspace/lib/pixels/read_pixels.h"

namespace castport {
namespace {

// A short row ends before the CPU's own prefetcher has got going, so we fetch the start of each.
constexpr int kRowsAhead = 8;
constexpr int kBytesAhead = 1024;

Rect tiles_under(Rect r, int tile) {
    return {r.x1 / tile, r.y1 / tile, (r.x2 + tile - 1) / tile, (r.y2 + tile - 1) / tile};
}

Rect pixels_of_tile(int x, int y, int tile, Size within) {
    return intersect({x * tile, y * tile, (x + 1) * tile, (y + 1) * tile}, all_of(within));
}

}  // namespace

RgbReader::Setup::Setup(const castport_plane& plane, const Placement& placement, bool is_lowest)
    : format(plane.format), src(to_rect(plane.src)), rotation(plane.rotation), blend(plane.blend) {
    // Over black, a premultiplied pixel looks the same whatever its alpha.
    if (!PixelFormat::find(format)->has_alpha ||
        (is_lowest && blend == CASTPORT_BLEND_PREMULTIPLIED))
        blend = CASTPORT_BLEND_NONE;
    keeps_copy = blend != CASTPORT_BLEND_NONE || !placement.copies() ||
                 Orientation(size_of(src), rotation).rotates();
}

RgbReader::RgbReader(const Setup& setup)
    : setup_(setup),
      orientation_(size_of(setup.src), setup.rotation),
      pixel_bytes_(PixelFormat::find(setup.format)->sample_bytes[0]),
      ink_(all_of(orientation_.upright)) {
    if (setup.keeps_copy)
        copy_.emplace(orientation_.source, setup.rotation, 4);
    if (!is_opaque()) {
        tile_grid_ = size_of(tiles_under(ink_, kTile));
        tiles_.resize(pixels_in(all_of(tile_grid_)));
    }
}

void RgbReader::read(Rect in_source, uint32_t* to, ptrdiff_t pixels_per_row) const {
    const RowKernels& kernels = row_kernels();
    const int width = size_of(in_source).width;
    std::vector<uint16_t> narrow(setup_.format == DRM_FORMAT_RGB565 ? width : 0);
    for (int y = in_source.y1; y < in_source.y2; ++y, to += pixels_per_row) {
        const uint8_t* from = source_.data + y * source_.stride + in_source.x1 * pixel_bytes_;
        if (y + kRowsAhead < orientation_.source.height) {
            prefetch(from + kRowsAhead * source_.stride,
                     std::min(width * pixel_bytes_, kBytesAhead));
        }
        if (setup_.format == DRM_FORMAT_RGB565) {
            read_bytes(from, reinterpret_cast<uint8_t*>(narrow.data()), 2 * narrow.size());
            kernels.from_565(narrow.data(), to, width);
            continue;
        }
        read_pixels(from, reinterpret_cast<uint8_t*>(to), width);
        if (setup_.format == DRM_FORMAT_XBGR8888 || setup_.format == DRM_FORMAT_ABGR8888)
            kernels.swap_red_and_blue(to, width);
        if (setup_.format == DRM_FORMAT_XRGB2101010)
            kernels.from_2101010(to, width);
        else if (is_opaque())
            kernels.make_opaque(to, width);
        else if (setup_.blend == CASTPORT_BLEND_COVERAGE)
            kernels.premultiply(to, width);
    }
}

void RgbReader::examine_tiles(Rect in_upright) {
    const Rect tiles = tiles_under(in_upright, kTile);
    for (int y = tiles.y1; y < tiles.y2; ++y) {
        for (int x = tiles.x1; x < tiles.x2; ++x) {
            const Rect tile = pixels_of_tile(x, y, kTile, orientation_.upright);
            const auto [shows, hides] = row_kernels().examine(
                reinterpret_cast<const uint32_t*>(copy_->at(tile.x1, tile.y1)),
                orientation_.upright.width, size_of(tile).width, size_of(tile).height);
            const Cover unless_hiding = shows ? Cover::Part : Cover::None;
            tiles_[y * tile_grid_.width + x] = hides ? Cover::All : unless_hiding;
        }
    }
}

// Most of a cursor's or a menu's buffer is transparent and stays so, and then nothing is written.
void RgbReader::copy_translucent(Rect band) {
    const auto [width, height] = size_of(band);
    band_.resize(std::max<size_t>(band_.size(), pixels_in(band)));
    read(band, band_.data(), width);
    const auto stays_clear = [&](int x1, int x2) {
        return cover_of_tiles(orientation_.to_upright({x1, band.y1, x2, band.y2})) == Cover::None &&
               !row_kernels().examine(&band_[x1 - band.x1], width, x2 - x1, height).first;
    };
    if (stays_clear(band.x1, band.x2))
        return;
    // A cursor lies in the left of its buffer.
    Rect part = band;
    while (size_of(part).width > 2 * kTile && stays_clear((part.x1 + part.x2) / 2, part.x2))
        part.x2 = (part.x1 + part.x2) / 2;
    copy_->store(reinterpret_cast<const uint8_t*>(band_.data()), 4 * width, part);
    examine_tiles(orientation_.to_upright(part));
}

void RgbReader::find_ink() {
    ink_ = {};
    for (int y = 0; y < tile_grid_.height; ++y) {
        for (int x = 0; x < tile_grid_.width; ++x) {
            if (tiles_[y * tile_grid_.width + x] == Cover::None)
                continue;
            const Rect tile = pixels_of_tile(x, y, kTile, orientation_.upright);
            ink_ = is_empty(ink_) ? tile : bounding_box(ink_, tile);
        }
    }
}

void RgbReader::update(const Scene::Plane& plane, const Placement& placement,
                       std::span<const Rect> damage) {
    const ptrdiff_t stride = plane.components[0].stride;
    source_ = {plane.buffers[0] + plane.components[0].offset + setup_.src.y1 * stride +
                   setup_.src.x1 * pixel_bytes_,
               stride};
    placement_ = placement;
    if (!copy_)
        return;
    copy_->place(placement);
    for (const Rect area : damage) {
        if (is_opaque()) {
            copy_->fill(area, [this](Rect band, uint8_t* to, ptrdiff_t to_stride) {
                read(band, reinterpret_cast<uint32_t*>(to), to_stride / 4);
            });
            continue;
        }
        for (const Rect band : bands_of(area, kTile))
            copy_translucent(band);
    }
    if (!is_opaque() && !damage.empty())
        find_ink();
}

Rect RgbReader::to_output(Rect in_source) const {
    return placement_.to_output(orientation_.to_upright(in_source));
}

Cover RgbReader::cover(Rect area) const {
    return is_opaque() ? Cover::All
                       : cover_of_tiles(clamp_to(placement_.to_source(area), orientation_.upright));
}

Cover RgbReader::cover_of_tiles(Rect in_upright) const {
    const Rect tiles = tiles_under(in_upright, kTile);
    const Cover first = tiles_[tiles.y1 * tile_grid_.width + tiles.x1];
    for (int y = tiles.y1; y < tiles.y2 && first != Cover::Part; ++y) {
        for (int x = tiles.x1; x < tiles.x2; ++x) {
            if (tiles_[y * tile_grid_.width + x] != first)
                return Cover::Part;
        }
    }
    return first;
}

void RgbReader::draw(Rect area, Canvas& canvas) const {
    if (copy_)
        copy_->draw(area, canvas.bytes_at(area.x1, area.y1), canvas.stride());
    else
        read(placement_.to_source(area), canvas.at(area.x1, area.y1), canvas.stride() / 4);
}

std::optional<BgrxView> RgbReader::view(Rect area) const {
    if (copy_ || (setup_.format != DRM_FORMAT_XRGB8888 && setup_.format != DRM_FORMAT_ARGB8888))
        return std::nullopt;
    const Rect from = placement_.to_source(area);
    return BgrxView{source_.data + from.y1 * source_.stride + 4 * from.x1, source_.stride};
}

}  // namespace castport
