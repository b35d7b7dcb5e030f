// SPDX-License-Identifier: MIT
#include "tests/va/driver/objects.h"

#include <drm_fourcc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "userspace/lib/base/fd.h"

namespace softva {
namespace {

constexpr uint8_t kGrey = 128;

// In 16.16 fixed point, for blue, green and red.
struct Weights {
    Weights(double blue, double green, double red, double scale, int zero)
        : b(fixed(blue * scale)),
          g(fixed(green * scale)),
          r(fixed(red * scale)),
          bias(fixed(zero + 0.499)) {}
    static int fixed(double value) { return static_cast<int>(std::lround(value * 65536)); }
    uint8_t of(const uint8_t* bgr) const {
        return (b * bgr[0] + g * bgr[1] + r * bgr[2] + bias) >> 16;
    }

    int b, g, r, bias;
};

uint32_t row_bytes(const Layout& layout, uint32_t plane, uint32_t columns) {
    if (layout.fourcc == VA_FOURCC_BGRX)
        return 4 * columns;
    return layout.fourcc == VA_FOURCC_I420 && plane > 0 ? columns / 2 : columns;
}

// The Y, U or V samples of a picture.
struct Component {
    Component(const Layout& layout, uint8_t* pixels, uint32_t index)
        : step(layout.planes == 2 && index > 0 ? 2 : 1),
          pitch(layout.pitches[std::min(index, layout.planes - 1)]),
          width(static_cast<int>(layout.width) / (index == 0 ? 1 : 2)),
          height(static_cast<int>(layout.height) / (index == 0 ? 1 : 2)),
          first(pixels + (step == 2 ? layout.offsets[1] + index - 1 : layout.offsets[index])) {}

    uint8_t& at(int x, int y) const { return first[y * pitch + x * step]; }
    // The value at (x, y) when the component is scaled bilinearly to this size.
    int scaled(int x, int y, int to_width, int to_height) const {
        const int u = std::clamp((2 * x + 1) * width * 128 / to_width - 128, 0, (width - 1) * 256);
        const int v =
            std::clamp((2 * y + 1) * height * 128 / to_height - 128, 0, (height - 1) * 256);
        const auto row = [&](int line) {
            return at(u / 256, line) * (256 - u % 256) + at((u + 255) / 256, line) * (u % 256);
        };
        return (row(v / 256) * (256 - v % 256) + row((v + 255) / 256) * (v % 256) + 32768) >> 16;
    }

    size_t step, pitch;
    int width, height;
    uint8_t* first;
};

// The weights of red and blue in luma, and the range of the samples.
struct Encoding {
    Encoding(bool bt709, bool full_range)
        : red(bt709 ? 0.2126 : 0.299),
          blue(bt709 ? 0.0722 : 0.114),
          luma(full_range ? 1 : 219.0 / 255),
          chroma(full_range ? 0.5 : 112.0 / 255),
          black(full_range ? 0 : 16) {}

    // These two work on samples whose black and grey have been subtracted.
    std::array<double, 3> to_bgr(double y, double u, double v) const {
        const double b = y / luma + u / chroma * (1 - blue);
        const double r = y / luma + v / chroma * (1 - red);
        return {b, (y / luma - red * r - blue * b) / (1 - red - blue), r};
    }
    std::array<double, 3> from_bgr(std::array<double, 3> bgr) const {
        const double y = blue * bgr[0] + (1 - red - blue) * bgr[1] + red * bgr[2];
        return {y * luma, (bgr[0] - y) * chroma / (1 - blue), (bgr[2] - y) * chroma / (1 - red)};
    }

    double red, blue, luma, chroma;
    int black;
};

bool covers(const VARectangle* region, const Layout& layout) {
    return region == nullptr || (region->x == 0 && region->y == 0 &&
                                 region->width == layout.width && region->height == layout.height);
}

}  // namespace

std::optional<uint32_t> option(const char* name) {
    const char* folder = secure_getenv("SOFTVA_OPTIONS");
    if (folder == nullptr)
        return std::nullopt;
    const auto text = castport::read_file(std::string(folder) + "/" + name, 16);
    return text ? std::optional<uint32_t>(std::strtoul(text->c_str(), nullptr, 10)) : std::nullopt;
}

void log_line(const std::string& line) {
    std::fprintf(stderr, "softva: %s\n", line.c_str());
}

Layout::Layout(uint32_t format, uint32_t columns, uint32_t rows)
    : fourcc(format), width(columns), height(rows) {
    offer(format == VA_FOURCC_NV12 || format == VA_FOURCC_I420 || format == VA_FOURCC_BGRX,
          VA_STATUS_ERROR_INVALID_IMAGE_FORMAT);
    require(columns - 1 < 8192 && rows - 1 < 8192, "a picture's size is out of range");
    planes = format == VA_FOURCC_BGRX ? 1 : format == VA_FOURCC_NV12 ? 2 : 3;
    size = 0;
    for (uint32_t i = 0; i < planes; ++i) {
        pitches[i] = row_bytes(*this, i, macroblocks(columns) * kMacroblock);
        offsets[i] = size;
        size += pitches[i] * macroblocks(rows) * kMacroblock / (i == 0 ? 1 : 2);
    }
}

void copy_pixels(const Layout& from, const uint8_t* source, const Layout& to, uint8_t* target) {
    require(from.fourcc == to.fourcc && from.pitches == to.pitches && from.size == to.size,
            "a copy needs the same format and size on both sides");
    std::memcpy(target, source, to.size);
}

DmaBufPicture::DmaBufPicture(const VASurfaceAttribExternalBuffers& external)
    : fourcc(external.pixel_format), planes(external.num_planes) {
    require(planes <= pitches.size() && external.num_buffers >= 1, "an import has 1 to 3 planes");
    fd = static_cast<int>(external.buffers[0]);
    for (const uintptr_t other : std::span(external.buffers, external.num_buffers))
        require(other == external.buffers[0], "an import is in one buffer");
    std::copy_n(external.pitches, planes, pitches.begin());
    std::copy_n(external.offsets, planes, offsets.begin());
}

DmaBufPicture::DmaBufPicture(const VADRMPRIMESurfaceDescriptor& prime)
    : fourcc(prime.fourcc), fd(prime.objects[0].fd) {
    for (const auto& object : std::span(prime.objects, prime.num_objects)) {
        require(object.fd == fd, "an import is in one buffer");
        require(object.drm_format_modifier == DRM_FORMAT_MOD_LINEAR, "an import is linear");
    }
    for (const auto& layer : std::span(prime.layers, prime.num_layers)) {
        for (uint32_t i = 0; i < layer.num_planes; ++i, ++planes) {
            require(planes < pitches.size(), "an import has 1 to 3 planes");
            pitches[planes] = layer.pitch[i];
            offsets[planes] = layer.offset[i];
        }
    }
}

Surface::Surface(const Layout& own) : layout_(own), own_(own.size, kGrey), pixels_(own_.data()) {}

Surface::Surface(const Layout& shape, const DmaBufPicture& picture) : layout_(shape) {
    require(picture.fourcc == shape.fourcc && picture.planes == shape.planes,
            "an import has the surface's format");
    const off_t size = lseek(picture.fd, 0, SEEK_END);
    layout_.pitches = picture.pitches;
    layout_.offsets = picture.offsets;
    for (uint32_t i = 0; i < shape.planes; ++i)
        require(picture.pitches[i] >= row_bytes(shape, i, shape.width) &&
                    size >= picture.offsets[i] +
                                off_t{picture.pitches[i]} * shape.height / (i == 0 ? 1 : 2),
                "an imported buffer is too small for its picture");
    void* address = mmap(nullptr, size, PROT_READ, MAP_SHARED, picture.fd, 0);
    require(address != MAP_FAILED, "an imported buffer cannot be mapped");
    mapping_ = {static_cast<uint8_t*>(address), static_cast<size_t>(size)};
    pixels_ = mapping_.data();
    log_line("imported a dma-buf");
}

Surface::~Surface() {
    if (!mapping_.empty())
        munmap(mapping_.data(), mapping_.size());
}

void Surface::convert_from(std::shared_ptr<Surface> source,
                           const VAProcPipelineParameterBuffer& how) {
    const Layout& from = source->layout();
    require(layout_.fourcc == VA_FOURCC_NV12, "processing gives NV12");
    require(covers(how.surface_region, from), "processing does not crop");
    target_ = how.output_region != nullptr ? *how.output_region
                                           : VARectangle{0, 0, static_cast<uint16_t>(layout_.width),
                                                         static_cast<uint16_t>(layout_.height)};
    require(target_.x >= 0 && target_.y >= 0 &&
                std::cmp_less_equal(target_.x + target_.width, layout_.width) &&
                std::cmp_less_equal(target_.y + target_.height, layout_.height),
            "the output region lies within the surface");
    require(covers(&target_, layout_) || how.output_background_color == 0xff000000,
            "bars are black");
    require(how.num_filters == 0 && how.rotation_state == VA_ROTATION_NONE &&
                how.mirror_state == VA_MIRROR_NONE,
            "processing has no filters and does not turn");
    to_ = {how.output_color_standard == VAProcColorStandardBT709 && !option("bt601"),
           how.output_color_properties.color_range == VA_SOURCE_RANGE_FULL};
    from_ = option("same-matrix")
                ? to_
                : Colours{how.surface_color_standard == VAProcColorStandardBT709,
                          how.input_color_properties.color_range == VA_SOURCE_RANGE_FULL};
    source_ = std::move(source);
}

uint8_t* Surface::pixels() {
    if (busy())
        finish();
    return pixels_;
}

void Surface::finish() {
    if (option("stall")) {
        log_line("stalled");
        // The limit of two minutes matters only if a test fails before it clears the option.
        for (int i = 0; i < 12000 && option("stall"); ++i)
            usleep(10000);
    }
    const Layout& from = source_->layout_;
    if (from.fourcc != VA_FOURCC_BGRX) {
        convert_yuv(*source_, from_);
    } else if (covers(&target_, layout_) && covers(&target_, from)) {
        convert_rgb(*source_, to_);
    } else {
        Surface unscaled(Layout(VA_FOURCC_NV12, from.width, from.height));
        unscaled.convert_rgb(*source_, to_);
        convert_yuv(unscaled, to_);
    }
    if (!source_->mapping_.empty() && option("announce"))
        log_line("converted a dma-buf");
    source_.reset();
}

void Surface::convert_rgb(const Surface& source, Colours to) {
    const auto [red, blue, luma_range, chroma, black] = Encoding(to.bt709, to.full_range);
    const double green = 1 - red - blue;
    const Weights y(blue, green, red, luma_range, black);
    const Weights u(1 - blue, -green, -red, chroma / (1 - blue), kGrey);
    const Weights v(-blue, -green, 1 - red, chroma / (1 - red), kGrey);

    const Layout& from = source.layout_;
    for (size_t row = 0; row < layout_.height; ++row) {
        const uint8_t* in = source.pixels_ + from.offsets[0] + row * from.pitches[0];
        uint8_t* luma = pixels_ + row * layout_.pitches[0];
        for (size_t x = 0; x < layout_.width; ++x)
            luma[x] = y.of(in + 4 * x);
        uint8_t* pairs = pixels_ + layout_.offsets[1] + row / 2 * layout_.pitches[1];
        for (size_t x = 0; row % 2 == 0 && x < layout_.width; x += 2) {
            pairs[x] = u.of(in + 4 * x);
            pairs[x + 1] = v.of(in + 4 * x);
        }
    }
}

void Surface::convert_yuv(const Surface& source, Colours colours) {
    const Encoding from(colours.bt709, colours.full_range);
    const Encoding to(to_.bt709, to_.full_range);
    const std::array out{Component(layout_, pixels_, 0), Component(layout_, pixels_, 1),
                         Component(layout_, pixels_, 2)};
    if (!option("no-bars")) {
        std::fill_n(pixels_, layout_.offsets[1], to.black);
        std::fill(pixels_ + layout_.offsets[1], pixels_ + layout_.size, kGrey);
    }
    for (uint32_t i = 0; i < out.size(); ++i) {
        const Component in(source.layout_, source.pixels_, i);
        const int shift = i == 0 ? 0 : 1;
        const int width = target_.width >> shift;
        const int height = target_.height >> shift;
        for (int y = 0; y < height; ++y) {
            for (int x = 0; x < width; ++x)
                out[i].at((target_.x >> shift) + x, (target_.y >> shift) + y) =
                    in.scaled(x, y, width, height);
        }
    }
    if (colours.bt709 == to_.bt709 && colours.full_range == to_.full_range)
        return;

    const auto sample = [](double value) { return std::clamp<long>(std::lround(value), 0, 255); };
    for (int y = target_.y / 2; y < (target_.y + target_.height) / 2; ++y) {
        for (int x = target_.x / 2; x < (target_.x + target_.width) / 2; ++x) {
            const auto [luma_shift, u, v] =
                to.from_bgr(from.to_bgr(0, out[1].at(x, y) - kGrey, out[2].at(x, y) - kGrey));
            out[1].at(x, y) = sample(kGrey + u);
            out[2].at(x, y) = sample(kGrey + v);
            for (int i = 0; i < 4; ++i) {
                uint8_t& luma = out[0].at(2 * x + i % 2, 2 * y + i / 2);
                luma = sample(to.black + (luma - from.black) * to.luma / from.luma + luma_shift);
            }
        }
    }
}

}  // namespace softva
