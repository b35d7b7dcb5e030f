// SPDX-License-Identifier: MIT
#include "tests/va/video_client.h"

#include <fmt/format.h>

#include <array>
#include <system_error>

namespace castport::test {
namespace {

// libdrm's calls return 0 on success.
void check_call(int result, const char* what) {
    if (result != 0)
        throw std::system_error(errno, std::generic_category(), what);
}

kms_property property_of(const kms& card, uint32_t object, const char* name) {
    kms_property property{};
    check_call(kms_get_property(&card, object, name, &property), name);
    return property;
}

uint32_t overlay_of(const kms& card) {
    const std::unique_ptr<drmModePlaneRes, decltype(&drmModeFreePlaneResources)> all(
        drmModeGetPlaneResources(card.fd), drmModeFreePlaneResources);
    for (const uint32_t plane : std::span(all->planes, all->count_planes)) {
        if (property_of(card, plane, "type").value == DRM_PLANE_TYPE_OVERLAY)
            return plane;
    }
    throw std::runtime_error("the card has no overlay plane");
}

}  // namespace

VideoClient::Clip::Clip(const Film& film, int screen_width, int screen_height) : film(film) {
    const Scratch scratch;
    const std::string composition =
        fmt::format("scale={}:{}:flags=bilinear,scale=in_color_matrix={},format=rgb24,pad={}:{}:{}",
                    screen_width - 2 * film.bar_width, screen_height,
                    film.bt601_full_range ? "bt601:in_range=pc" : "bt709", screen_width,
                    screen_height, film.bar_width);
    const Finished made =
        run({"ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i",
             fmt::format("testsrc2=s={}x{}:r=1:d=1,boxblur=4", film.width, film.height), "-pix_fmt",
             film.format == DRM_FORMAT_NV12 ? "nv12" : "yuv420p", scratch.path("film.yuv"), "-vf",
             composition, "-f", "rawvideo", scratch.path("screen.rgb")});
    if (made.status != 0)
        throw std::runtime_error("ffmpeg failed: " + made.err);
    picture = scratch.read("film.yuv");
    const std::string rgb = scratch.read("screen.rgb");
    screen = {screen_width, screen_height, Pixels::Rgb, {rgb.begin(), rgb.end()}};
}

VideoClient::VideoClient(const Card& card, const Clip& clip)
    : kms_(*card.get()),
      film_(clip.film),
      mode_(card.preferred_mode()),
      memory_(card, film_.buffers),
      plane_(film_.on_overlay ? overlay_of(kms_) : kms_.plane) {
    for (const kms_buffer& buffer : memory_.buffers())
        add_framebuffer(buffer, clip.picture);

    // The values are those of the kernel's enum drm_color_encoding and enum drm_color_range.
    for (const auto& [name, value] : {std::pair("COLOR_ENCODING", !film_.bt601_full_range),
                                      std::pair("COLOR_RANGE", film_.bt601_full_range)})
        check_call(drmModeObjectSetProperty(kms_.fd, plane_, DRM_MODE_OBJECT_PLANE,
                                            property_of(kms_, plane_, name).id, value ? 1 : 0),
                   name);
}

VideoClient::~VideoClient() {
    for (const uint32_t framebuffer : framebuffers_)
        drmModeRmFB(kms_.fd, framebuffer);
}

void VideoClient::add_framebuffer(const kms_buffer& buffer, std::string_view picture) {
    constexpr uint32_t kPadding = 64;
    constexpr uint32_t kSpareRows = 8;
    std::array<uint32_t, 4> handles{}, strides{}, offsets{};
    const bool planar = film_.format == DRM_FORMAT_YUV420;
    uint32_t offset = 0;
    for (size_t i = 0; i < (planar ? 3U : 2U); ++i) {
        const uint32_t divisor = planar && i > 0 ? 2 : 1;
        const size_t rows = film_.height / (i > 0 ? 2 : 1);
        const size_t row_bytes = film_.width / divisor;
        check_call(drmPrimeFDToHandle(kms_.fd, buffer.dmabuf, &handles[i]), "importing a buffer");
        strides[i] = (film_.width + kPadding) / divisor;
        offsets[i] = offset;
        for (size_t y = 0; y < rows; ++y) {
            std::copy_n(picture.begin(), row_bytes, buffer.pixels + offset + y * strides[i]);
            picture.remove_prefix(row_bytes);
        }
        offset += (rows + kSpareRows) * strides[i];
    }
    check_call(drmModeAddFB2(kms_.fd, film_.width, film_.height, film_.format, handles.data(),
                             strides.data(), offsets.data(), &framebuffers_.emplace_back(), 0),
               "adding a framebuffer");
    drmCloseBufferHandle(kms_.fd, handles[0]);
}

void VideoClient::show_next() {
    check_call(drmModeSetPlane(kms_.fd, plane_, kms_.crtc,
                               framebuffers_.at(frames_++ % framebuffers_.size()), 0,
                               film_.bar_width, 0, mode_.hdisplay - 2 * film_.bar_width,
                               mode_.vdisplay, 0, 0, film_.width << 16, film_.height << 16),
               "setting the video plane");
}

}  // namespace castport::test
