// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/pixels/compositor.h"

namespace castport::test {

// A plane with a buffer of its own, which has no gaps, like ffmpeg's raw video.
struct TestPlane : castport_plane {
    // Shows the whole buffer, unscaled, at the screen's corner. The buffer is full of zeroes.
    TestPlane(uint32_t plane_type, uint32_t fourcc, Size buffer);

    TestPlane& move_to(Rect area);
    TestPlane& report(const std::vector<Rect>& areas);

    Size size;
    std::vector<uint8_t> bytes;  // exactly as many as needed, so that a sanitiser sees an overrun
};

Scene scene_of(Size screen, const std::vector<TestPlane>& planes);

// An I420 picture and a BGRx picture, which one compositor keeps up to date.
class Composed {
public:
    explicit Composed(Size size);
    Composed& show(const Scene& scene);

    std::vector<uint8_t> i420;
    std::vector<uint8_t> bgrx;  // the unused byte is zero
    // Of the last frame.
    std::vector<Rect> areas;
    std::vector<Rect> changed;

private:
    Size size_;
    Compositor compositor_;
};

}  // namespace castport::test
