// SPDX-License-Identifier: MIT
#include "tests/va/driver/objects.h"

#include <drm_fourcc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>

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
    : fourcc(format),
      width(columns),
      height(rows),
      pitch(macroblocks(columns) * kMacroblock * (format == VA_FOURCC_NV12 ? 1 : 4)),
      chroma_offset(pitch * macroblocks(rows) * kMacroblock),
      size(format == VA_FOURCC_NV12 ? chroma_offset / 2 * 3 : chroma_offset) {
    offer(format == VA_FOURCC_NV12 || format == VA_FOURCC_BGRX,
          VA_STATUS_ERROR_INVALID_IMAGE_FORMAT);
    require(columns - 1 < 8192 && rows - 1 < 8192, "a picture's size is out of range");
}

void copy_pixels(const Layout& from, const uint8_t* source, const Layout& to, uint8_t* target) {
    require(from.fourcc == to.fourcc && from.pitch == to.pitch && from.size == to.size,
            "a copy needs the same format and size on both sides");
    std::memcpy(target, source, to.size);
}

DmaBufPlane::DmaBufPlane(const VASurfaceAttribExternalBuffers& external)
    : fourcc(external.pixel_format), offset(external.offsets[0]), pitch(external.pitches[0]) {
    require(external.num_planes == 1 && external.num_buffers == 1, "an import has one plane");
    fd = static_cast<int>(external.buffers[0]);
}

DmaBufPlane::DmaBufPlane(const VADRMPRIMESurfaceDescriptor& prime)
    : fourcc(prime.fourcc),
      fd(prime.objects[0].fd),
      offset(prime.layers[0].offset[0]),
      pitch(prime.layers[0].pitch[0]) {
    require(prime.num_objects == 1 && prime.num_layers == 1 && prime.layers[0].num_planes == 1,
            "an import has one plane");
    require(prime.objects[0].drm_format_modifier == DRM_FORMAT_MOD_LINEAR, "an import is linear");
}

Surface::Surface(const Layout& own) : layout_(own), own_(own.size, kGrey), pixels_(own_.data()) {}

Surface::Surface(const Layout& shape, const DmaBufPlane& plane) : layout_(shape) {
    require(shape.fourcc == VA_FOURCC_BGRX && plane.fourcc == shape.fourcc,
            "only BGRX can be imported");
    const off_t size = lseek(plane.fd, 0, SEEK_END);
    layout_.pitch = plane.pitch;
    require(layout_.pitch >= 4 * shape.width &&
                size >= plane.offset + off_t{layout_.pitch} * shape.height,
            "an imported buffer is too small for its picture");
    void* address = mmap(nullptr, size, PROT_READ, MAP_SHARED, plane.fd, 0);
    require(address != MAP_FAILED, "an imported buffer cannot be mapped");
    mapping_ = {static_cast<uint8_t*>(address), static_cast<size_t>(size)};
    pixels_ = mapping_.data() + plane.offset;
    log_line("imported a dma-buf");
}

Surface::~Surface() {
    if (!mapping_.empty())
        munmap(mapping_.data(), mapping_.size());
}

void Surface::convert_from(std::shared_ptr<Surface> source,
                           const VAProcPipelineParameterBuffer& how) {
    const Layout& from = source->layout();
    require(from.fourcc == VA_FOURCC_BGRX && layout_.fourcc == VA_FOURCC_NV12,
            "processing goes from BGRX to NV12");
    require(from.width == layout_.width && from.height == layout_.height &&
                covers(how.surface_region, from) && covers(how.output_region, layout_),
            "processing neither scales nor crops");
    require(how.num_filters == 0 && how.rotation_state == VA_ROTATION_NONE &&
                how.mirror_state == VA_MIRROR_NONE,
            "processing has no filters and does not turn");
    bt709_ = how.output_color_standard == VAProcColorStandardBT709 && !option("bt601");
    full_range_ = how.output_color_properties.color_range == VA_SOURCE_RANGE_FULL;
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
    const double red = bt709_ ? 0.2126 : 0.299;
    const double blue = bt709_ ? 0.0722 : 0.114;
    const double green = 1 - red - blue;
    const double chroma = full_range_ ? 0.5 : 112.0 / 255;
    const Weights y(blue, green, red, full_range_ ? 1 : 219.0 / 255, full_range_ ? 0 : 16);
    const Weights u(1 - blue, -green, -red, chroma / (1 - blue), kGrey);
    const Weights v(-blue, -green, 1 - red, chroma / (1 - red), kGrey);

    for (size_t row = 0; row < layout_.height; ++row) {
        const uint8_t* in = source_->pixels_ + row * source_->layout_.pitch;
        uint8_t* luma = pixels_ + row * layout_.pitch;
        for (size_t x = 0; x < layout_.width; ++x)
            luma[x] = y.of(in + 4 * x);
        uint8_t* pairs = pixels_ + layout_.chroma_offset + row / 2 * layout_.pitch;
        for (size_t x = 0; row % 2 == 0 && x < layout_.width; x += 2) {
            pairs[x] = u.of(in + 4 * x);
            pairs[x + 1] = v.of(in + 4 * x);
        }
    }
    if (!source_->mapping_.empty() && option("announce"))
        log_line("converted a dma-buf");
    source_.reset();
}

}  // namespace softva
