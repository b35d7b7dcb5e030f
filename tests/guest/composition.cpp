// SPDX-License-Identifier: MIT
#include "tests/guest/composition.h"

#include <drm_fourcc.h>
#include <fmt/format.h>
#include <sys/mman.h>

#include <fstream>

namespace castport::test {
namespace {

template <typename Object>
auto owned(Object* object, void (*release)(Object*)) {
    if (!object)
        throw std::system_error(errno, std::generic_category(), "reading the card");
    return std::unique_ptr<Object, decltype(release)>(object, release);
}

void write_rows(int card, const drmModeFB2& fb, int component, size_t row_bytes, size_t rows,
                std::ofstream& file) {
    const size_t size = fb.offsets[component] + rows * fb.pitches[component];
    uint64_t offset = 0;
    void* mapping = MAP_FAILED;
    if (drmModeMapDumbBuffer(card, fb.handles[component], &offset) == 0)
        mapping = mmap(nullptr, size, PROT_READ, MAP_SHARED, card, static_cast<off_t>(offset));
    if (mapping == MAP_FAILED)
        throw std::system_error(errno, std::generic_category(), "mapping a framebuffer");
    const char* first_row = static_cast<const char*>(mapping) + fb.offsets[component];
    for (size_t y = 0; y < rows; ++y)
        file.write(first_row + y * fb.pitches[component], static_cast<std::streamsize>(row_bytes));
    munmap(mapping, size);
}

}  // namespace

uint64_t property_of(const Card& card, uint32_t object, const char* name) {
    kms_property property{};
    if (const int result = kms_get_property(card.get(), object, name, &property); result < 0)
        throw std::system_error(-result, std::generic_category(), name);
    return property.value;
}

uint32_t find_plane(const Card& card, uint64_t type) {
    const auto planes = owned(drmModeGetPlaneResources(card.get()->fd), drmModeFreePlaneResources);
    for (const uint32_t plane : std::span(planes->planes, planes->count_planes)) {
        if (property_of(card, plane, "type") == type)
            return plane;
    }
    throw std::runtime_error(fmt::format("the card has no plane of type {}", type));
}

Layer save_plane(const Card& card, uint32_t plane, const std::string& path) {
    const auto get = [&](const char* name) {
        return static_cast<int>(property_of(card, plane, name));
    };
    const int fd = card.get()->fd;
    const auto fb = owned(drmModeGetFB2(fd, get("FB_ID")), drmModeFreeFB2);
    const bool nv12 = fb->pixel_format == DRM_FORMAT_NV12;
    if (!nv12 && fb->pixel_format != DRM_FORMAT_ARGB8888)
        throw std::runtime_error(fmt::format("plane {} shows neither NV12 nor ARGB8888", plane));

    std::ofstream file(path, std::ios::binary);
    write_rows(fd, *fb, 0, size_t{fb->width} * (nv12 ? 1 : 4), fb->height, file);
    if (nv12)
        write_rows(fd, *fb, 1, fb->width, fb->height / 2, file);
    const int x = get("CRTC_X");
    const int y = get("CRTC_Y");
    return {path,
            nv12 ? "nv12" : "bgra",
            static_cast<int>(fb->width),
            static_cast<int>(fb->height),
            {x, y, x + get("CRTC_W"), y + get("CRTC_H")}};
}

std::vector<Image> compose(const std::vector<Layer>& layers, int width, int height) {
    Arguments argv{"ffmpeg", "-nostdin", "-v", "error"};
    std::string graph;
    for (size_t i = 0; i < layers.size(); ++i) {
        const Layer& layer = layers[i];
        const auto [x1, y1, x2, y2] = layer.place;
        argv.insert(argv.end(),
                    {"-f", "rawvideo", "-pixel_format", layer.pixel_format, "-video_size",
                     fmt::format("{}x{}", layer.width, layer.height), "-i", layer.path});
        const std::string scaled = fmt::format(
            "[{}]scale={}:{}:flags=bilinear+accurate_rnd+full_chroma_int:in_color_matrix={}", i,
            x2 - x1, y2 - y1, layer.matrix);
        if (i == 0) {
            graph += fmt::format("{},format=gbrp,pad={}:{}:{}:{}", scaled, width, height, x1, y1);
        } else {
            graph += fmt::format(
                "[below{0}];{1},format=rgba[above{0}];"
                "[below{0}][above{0}]overlay={2}:{3}:format=rgb:alpha={4}",
                i, scaled, x1, y1, layer.alpha);
        }
    }
    graph += ",scale=flags=area+accurate_rnd:out_color_matrix=bt709:out_range=tv,format=yuv420p";
    argv.insert(argv.end(), {"-filter_complex", graph, "-f", "rawvideo", "-"});

    const Finished composed = run(argv);
    if (composed.status != 0 || composed.out.empty())
        throw std::runtime_error("ffmpeg failed: " + composed.err);
    std::vector<Image> pictures;
    const size_t size = size_t{3} * width * height / 2;
    for (size_t at = 0; at < composed.out.size(); at += size) {
        const auto* start = reinterpret_cast<const uint8_t*>(composed.out.data()) + at;
        pictures.push_back({width, height, Pixels::I420, {start, start + size}});
    }
    return pictures;
}

}  // namespace castport::test
