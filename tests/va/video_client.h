// SPDX-License-Identifier: MIT
#pragma once

#include <drm_fourcc.h>

#include "tests/guest/gpu_client.h"

namespace castport::test {

// A player that shows one picture of ffmpeg's from a decoder's buffers, which have padded rows and
// a gap between luma and chroma. Every method throws on failure.
class VideoClient {
public:
    struct Film {
        uint32_t format = DRM_FORMAT_NV12;  // or DRM_FORMAT_YUV420
        int width = 0;
        int height = 0;
        int bar_width = 0;  // at the left and at the right of the screen
        bool bt601_full_range = false;
        bool on_overlay = false;
        int buffers = 1;
    };

    // Make this before the session starts. The guest is too slow to stream and run ffmpeg at once.
    struct Clip {
        Clip(const Film& film, int screen_width, int screen_height);

        Film film;
        std::string picture;
        Image screen;  // as ffmpeg composes it
    };

    // The card must be showing something already.
    VideoClient(const Card& card, const Clip& clip);
    VideoClient(const VideoClient&) = delete;
    VideoClient& operator=(const VideoClient&) = delete;
    ~VideoClient();

    void show_next();
    int cpu_reads() const { return memory_.cpu_reads(); }

private:
    void add_framebuffer(const kms_buffer& buffer, std::string_view picture);

    const kms& kms_;
    const Film film_;
    const drmModeModeInfo mode_;
    GpuClient memory_;
    uint32_t plane_;
    std::vector<uint32_t> framebuffers_;
    size_t frames_ = 0;
};

}  // namespace castport::test
