// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/yuv_reader.h"

#include <drm_fourcc.h>
#include <libyuv/planar_functions.h>

#include <cmath>

#include "userspace/lib/pixels/read_pixels.h"
#include "userspace/lib/pixels/region.h"

namespace castport {
namespace {

// The shares of red and blue in luma, in the order of CASTPORT_ENCODING_*.
struct LumaShares {
    double red, blue;
    double green() const { return 1 - red - blue; }
};
constexpr auto kLumaShares =
    std::to_array<LumaShares>({{0.299, 0.114}, {0.2126, 0.0722}, {0.2627, 0.0593}});

// What one unit of U and one unit of V add to a value.
struct ChromaWeights {
    double u, v;
};

// Like a display controller, this changes the matrix and leaves the primaries alone.
std::optional<YuvMatrix> matrix_to_bt709(uint32_t encoding, uint32_t range) {
    const bool full = range == CASTPORT_RANGE_FULL;
    if (encoding == CASTPORT_ENCODING_BT709 && !full)
        return std::nullopt;
    const LumaShares from = kLumaShares.at(encoding);
    const LumaShares to = kLumaShares[CASTPORT_ENCODING_BT709];
    const double chroma_span = full ? 255 : 224;
    // Red and blue, less the old luma.
    const double red = 2 * (1 - from.red) / chroma_span;
    const double blue = 2 * (1 - from.blue) / chroma_span;
    // The new luma, less the old.
    const double greens = to.green() / from.green();
    const ChromaWeights luma{(to.blue - greens * from.blue) * blue,
                             (to.red - greens * from.red) * red};
    const double u_gain = 224 / (2 * (1 - to.blue));
    const double v_gain = 224 / (2 * (1 - to.red));

    const auto fixed = [](double value) {
        return static_cast<int>(std::lround(value * (1 << YuvMatrix::kBits)));
    };
    YuvMatrix m{.yy = fixed(full ? 219.0 / 255 : 1),
                .yu = fixed(219 * luma.u),
                .yv = fixed(219 * luma.v),
                .uu = fixed(u_gain * (blue - luma.u)),
                .uv = fixed(u_gain * -luma.v),
                .vu = fixed(v_gain * -luma.u),
                .vv = fixed(v_gain * (red - luma.v))};
    m.y_bias = fixed(full ? 16.5 : 0.5) - 128 * (m.yu + m.yv);
    m.u_bias = fixed(128.5) - 128 * (m.uu + m.uv);
    m.v_bias = fixed(128.5) - 128 * (m.vu + m.vv);
    return m;
}

// If `src` has odd corners, its chroma samples begin half a sample before it.
Placement place_chroma(Rect src, uint32_t rotation, const Placement& luma) {
    const Rect outer = even_outside(src);
    const Rect inner = Orientation(size_of(outer), rotation).to_upright(relative_to(src, outer));
    const auto halve = [](Axis axis, int margin) {
        return Axis{(axis.origin - margin / axis.step) / 2, axis.step};
    };
    return {halve(luma.x, inner.x1), halve(luma.y, inner.y1), chroma_of(luma.visible)};
}

}  // namespace

YuvReader::Setup::Setup(const castport_plane& plane, const Placement& placement)
    : format(plane.format),
      src(to_rect(plane.src)),
      rotation(plane.rotation),
      keeps_copy(!placement.copies() || !place_chroma(src, rotation, placement).copies() ||
                 Orientation(size_of(src), rotation).rotates()) {}

YuvReader::YuvReader(const Setup& setup) : setup_(setup) {
    if (!setup.keeps_copy)
        return;
    for (const Rect samples : {setup.src, chroma_of(setup.src), chroma_of(setup.src)})
        copies_.emplace_back(size_of(samples), setup.rotation, 1);
}

Rect YuvReader::to_chroma(Rect in_source) const {
    return chroma_of(moved(in_source, setup_.src.x1 % 2, setup_.src.y1 % 2));
}

void YuvReader::read_component(size_t index, Rect samples, uint8_t* to, ptrdiff_t stride) const {
    const Component from = components_[index];
    const int bytes = size_of(samples).width;
    for (int y = samples.y1; y < samples.y2; ++y, to += stride) {
        const uint8_t* const row = from.data + y * from.stride + samples.x1;
        if (y + 2 < samples.y2)
            prefetch(row + 2 * from.stride, bytes);
        read_bytes(row, to, bytes);
    }
}

void YuvReader::read_chroma(Rect samples, uint8_t* u, uint8_t* v, ptrdiff_t stride) const {
    if (setup_.format == DRM_FORMAT_YUV420) {
        read_component(1, samples, u, stride);
        read_component(2, samples, v, stride);
        return;
    }
    const auto [width, height] = size_of(samples);
    const auto pairs = std::make_unique_for_overwrite<uint8_t[]>(2 * pixels_in(samples));
    read_component(1, {2 * samples.x1, samples.y1, 2 * samples.x2, samples.y2}, pairs.get(),
                   2 * width);
    libyuv::SplitUVPlane(pairs.get(), 2 * width, u, static_cast<int>(stride), v,
                         static_cast<int>(stride), width, height);
}

void YuvReader::update(const Scene::Plane& plane, const Placement& placement,
                       std::span<const Rect> damage) {
    const PixelFormat& format = *PixelFormat::find(setup_.format);
    for (size_t i = 0; i < format.components; ++i) {
        const Rect samples = i == 0 ? setup_.src : chroma_of(setup_.src);
        const ptrdiff_t stride = plane.components[i].stride;
        components_[i] = {plane.buffers[i] + plane.components[i].offset + samples.y1 * stride +
                              samples.x1 * format.sample_bytes[i == 0 ? 0 : 1],
                          stride};
    }
    luma_ = placement;
    chroma_ = place_chroma(setup_.src, setup_.rotation, placement);
    to_bt709_ = matrix_to_bt709(plane.color_encoding, plane.color_range);
    if (copies_.empty())
        return;

    copies_[0].place(luma_);
    copies_[1].place(chroma_);
    copies_[2].place(chroma_);
    band_.resize(2 * pixels_in({0, 0, size_of(setup_.src).width, UprightCopy::kBandRows}));
    uint8_t* const first = band_.data();
    uint8_t* const second = first + band_.size() / 2;
    Region chroma_damage;
    for (const Rect area : damage) {
        chroma_damage.add(to_chroma(area));
        copies_[0].fill(area, [this](Rect band, uint8_t* to, ptrdiff_t stride) {
            read_component(0, band, to, stride);
        });
    }
    for (const Rect area : chroma_damage.rects()) {
        for (const Rect band : bands_of(area, UprightCopy::kBandRows)) {
            read_chroma(band, first, second, size_of(band).width);
            copies_[1].store(first, size_of(band).width, band);
            copies_[2].store(second, size_of(band).width, band);
        }
    }
}

Rect YuvReader::to_output(Rect in_source) const {
    if (copies_.empty())
        return even_outside(luma_.to_output(in_source));
    const Rect luma = luma_.to_output(copies_[0].orientation().to_upright(in_source));
    const Rect half = chroma_.to_output(copies_[1].orientation().to_upright(to_chroma(in_source)));
    const Rect chroma{2 * half.x1, 2 * half.y1, 2 * half.x2, 2 * half.y2};
    if (is_empty(luma) || is_empty(chroma))
        return is_empty(luma) ? chroma : luma;
    return bounding_box(luma, chroma);
}

YuvCanvas YuvReader::draw(Rect area) const {
    const Rect outer = even_outside(area);
    YuvCanvas canvas(outer);
    if (outer != area)
        canvas.clear();
    draw(area, canvas.planes());
    return canvas;
}

void YuvReader::draw(Rect area, const I420Planes& outer) const {
    const YuvRow to = row_at(outer, area.x1 % 2, area.y1 % 2);
    const std::array<int, 3> stride = outer.stride;
    if (copies_.empty()) {
        read_component(0, luma_.to_source(area), to.y, stride[0]);
        read_chroma(chroma_.to_source(chroma_of(area)), to.u, to.v, stride[1]);
    } else {
        copies_[0].draw(area, to.y, stride[0]);
        copies_[1].draw(chroma_of(area), to.u, stride[1]);
        copies_[2].draw(chroma_of(area), to.v, stride[2]);
    }
    const auto [width, height] = size_of(even_outside(area));
    for (int y = 0; to_bt709_ && y < height; y += 2) {
        row_kernels().transform_yuv(*to_bt709_, row_at(outer, 0, y), outer.at(0, 0, y + 1),
                                    width / 2);
    }
}

}  // namespace castport
