// SPDX-License-Identifier: MIT
#pragma once

#include "tests/guest/fixture.h"

// What the screen should show, as composed by ffmpeg. Every function throws on failure.
namespace castport::test {

// Raw pictures in a file, and where they go on the screen.
struct Layer {
    std::string path;
    std::string pixel_format;  // ffmpeg's name
    int width = 0;
    int height = 0;
    drm_mode_rect place{};
    std::string matrix = "bt709";
    std::string alpha = "premultiplied";
};

// The id of the card's plane of that DRM_PLANE_TYPE_*.
uint32_t find_plane(const Card& card, uint64_t type);
uint64_t property_of(const Card& card, uint32_t object, const char* name);
// Saves the NV12 or ARGB8888 framebuffer that another program shows on the plane.
Layer save_plane(const Card& card, uint32_t plane, const std::string& path);

// Blends the layers in RGB on a black screen, lowest first. Returns a BT.709 I420 picture for each
// picture of the lowest layer, which must be opaque.
std::vector<Image> compose(const std::vector<Layer>& layers, int width, int height);

}  // namespace castport::test
