// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "tests/h264/recorder.h"

namespace castport::test {

// A screen on which windows scroll, move, change and rest.
class RandomScene {
public:
    RandomScene(int width, int height, uint32_t seed);

    const Yuv& next();
    const Yuv& screen() const { return screen_; }

private:
    struct Window {
        Rect area;
        Yuv content;
        int x = 0;  // of the content at the window's corner
        int y = 0;
        int speed_x = 0;
        int speed_y = 0;
        bool dragged = false;  // the window moves, and its content goes along
    };

    Window make_window(const Rect& area);
    Rect choose_area(int max_side);
    void choose_speed(Window& window);
    void cut();
    void move(Window& window) const;

    Random random_;
    Yuv screen_;
    std::vector<Window> windows_;  // the first one covers the screen
    int still_pictures_ = 0;
};

// Any frame rate, colours, slices and threads, and any level that allows the stream.
EncoderSettings random_settings(int width, int height, Random& random);
// Any elapsed time, damage, strides and repair.
Feed random_feed(int kbps, Random& random);
// From far less than the smallest pictures need to more than any level allows.
int random_kbps(const h264::Format& format, Random& random);

}  // namespace castport::test
