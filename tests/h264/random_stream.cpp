// SPDX-License-Identifier: MIT
#include "tests/h264/random_stream.h"

#include <algorithm>
#include <climits>

#include "userspace/lib/h264/level.h"

namespace castport::test {

RandomScene::RandomScene(int width, int height, uint32_t seed)
    : random_(seed), screen_(width, height) {
    cut();
}

Rect RandomScene::choose_area(int max_side) {
    const int width = random_.between(1, std::min(screen_.width, max_side));
    const int height = random_.between(1, std::min(screen_.height, max_side));
    const int x = random_.between(0, screen_.width - width);
    const int y = random_.between(0, screen_.height - height);
    return {x, y, x + width, y + height};
}

RandomScene::Window RandomScene::make_window(const Rect& area) {
    const auto texture =
        random_.one_in(4) ? Texture::Text : static_cast<Texture>(random_.between(0, kTextures - 1));
    const auto side = [](int shown) { return std::min(shown / 2 * 2 + 38, 422); };
    Window window{area, draw(texture, side(area.x2 - area.x1), side(area.y2 - area.y1), random_)};
    choose_speed(window);
    return window;
}

void RandomScene::choose_speed(Window& window) {
    const int limit = random_.pick({0, 1, 3, 8, 40, 150});
    window.speed_x = random_.one_in(3) ? 0 : random_.between(-limit, limit);
    window.speed_y = random_.one_in(4) ? 0 : random_.between(-limit, limit);
    window.dragged = random_.one_in(3);
}

void RandomScene::cut() {
    windows_ = {make_window(screen_.whole())};
    for (int count = random_.between(0, 3); count > 0; --count)
        windows_.push_back(make_window(choose_area(INT_MAX)));
}

void RandomScene::move(Window& window) const {
    if (!window.dragged || window.area == screen_.whole()) {
        window.x += window.speed_x;
        window.y += window.speed_y;
        return;
    }
    Rect& area = window.area;
    const int x = std::clamp(window.speed_x, -area.x1, screen_.width - area.x2);
    const int y = std::clamp(window.speed_y, -area.y1, screen_.height - area.y2);
    area = {area.x1 + x, area.y1 + y, area.x2 + x, area.y2 + y};
}

const Yuv& RandomScene::next() {
    if (still_pictures_ > 0) {
        --still_pictures_;
        return screen_;
    }
    if (random_.one_in(15))
        still_pictures_ = random_.between(1, 12);
    if (random_.one_in(15))
        cut();
    for (Window& window : windows_) {
        if (random_.one_in(20))
            window = make_window(window.area);
        if (random_.one_in(6))
            choose_speed(window);
        move(window);
        screen_.paste(window.area, window.content, window.x, window.y);
    }
    if (random_.one_in(4)) {
        const Window mark = make_window(choose_area(12));
        screen_.paste(mark.area, mark.content);
    }
    // One sample alone changes, which may be in chroma.
    if (random_.one_in(4))
        screen_.bytes[random_.bits() % screen_.bytes.size()] ^= 0x80;
    return screen_;
}

EncoderSettings random_settings(int width, int height, Random& random) {
    h264::Format format{.width = width, .height = height};
    std::tie(format.fps_numerator, format.fps_denominator) =
        random.pick<std::pair<int, int>>({{60, 1}, {60, 1}, {30000, 1001}, {24, 1}, {5, 1}});
    format.full_range = random.one_in(4);
    if (random.one_in(4))
        format.primaries = format.transfer = format.matrix = 6;

    const int longer_side = std::max(format.mb_width(), format.mb_height());
    std::vector<int> levels;
    for (int idc = 10; idc <= 52; ++idc) {
        const h264::Level* level = h264::Level::find(idc);
        if (level != nullptr && format.macroblocks() <= level->frame_macroblocks &&
            longer_side * longer_side <= 8 * level->frame_macroblocks &&
            format.macroblocks() * format.frames_per_second() <= level->macroblocks_per_second)
            levels.push_back(idc);
    }
    format.level_idc = levels.at(random.bits() % levels.size());
    return {format, random.pick({1, 1, 2, 3, 4, 8, 1000}), random.pick({1, 1, 2, 4})};
}

Feed random_feed(int kbps, Random& random) {
    Feed feed{.kbps = kbps};
    if (random.one_in(15))
        feed.repair = random.pick({Repair::Unseen, Repair::Unseen, Repair::Idr});
    if (random.one_in(5))
        feed.elapsed = std::chrono::milliseconds(random.pick({0, 1, 7, 40, 100, 2000}));
    feed.damage = random.pick({Damage::Exact, Damage::Exact, Damage::Whole, Damage::Oversized});
    if (random.one_in(4)) {
        const int x = random.between(-100, 300);
        const int y = random.between(-100, 300);
        feed.extra_damage = {{x, y, x + random.between(0, 200), y + random.between(0, 200)}};
    }
    feed.fills_rows = random.one_in(3);
    feed.row_padding = random.pick({0, 0, 1, 13, 64});
    feed.bottom_up = random.one_in(8);
    return feed;
}

int random_kbps(const h264::Format& format, Random& random) {
    if (random.one_in(12))
        return random.pick({1, INT_MAX});
    const int bits_per_macroblock = random.between(2, 3) << random.between(0, 11);
    return 1 + static_cast<int>(bits_per_macroblock * format.frames_per_second() *
                                format.macroblocks() / 1000);
}

}  // namespace castport::test
