// SPDX-License-Identifier: MIT
#include "tests/bench/desktop.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <cmath>
#include <filesystem>
#include <map>
#include <numbers>
#include <stdexcept>

#include "tests/bench/layers.h"
#include "tests/bench/pointer.h"
#include "userspace/lib/base/fd.h"

namespace castport::bench {
namespace {

using std::numbers::pi;

// scripts/lib/bench/material.sh has the same sizes.
constexpr int kScreenWidth = 1920;
constexpr int kScreenHeight = 1080;
constexpr int kPanelRows = 32;
constexpr int kTitleRows = 80;
constexpr int kPageWidth = kPageArea.x2 - kPageArea.x1;
constexpr int kPageHeight = 8000;
constexpr int kLineHeight = 20;
constexpr int kVisibleRows = kPageArea.y2 - kPageArea.y1;
constexpr int kScrollBarWidth = 14;
constexpr int kWindowWidth = kPageWidth + kScrollBarWidth;
constexpr int kWindowHeight = kTitleRows + kVisibleRows;
constexpr int kWindowX = kPageArea.x1;
constexpr int kWindowY = kPageArea.y1 - kTitleRows;

// What differs between the two sets of material, apart from their files. Times are in frames.
struct Style {
    double scroll_rows;  // the highest speed
    int scroll_time;     // from rest to rest
    int slide_time;
    int slide_pause;
    double drag_time;  // for one loop
    int turn_time;
    int print_lines;  // the most in one frame
    uint32_t track_colour;
    uint32_t thumb_colour;
    int pointer_height;
    bool has_dark_pointer;
    double pointer_time_x, pointer_time_y;  // for one swing there and back
};
constexpr Style kStyleA{45, 50, 30, 10, 150, 30, 3, 0xf1f1f1, 0xa8a8a8, 20, true, 310, 190};
constexpr Style kStyleB{58, 37, 24, 17, 95, 26, 5, 0x2b2e36, 0x70747e, 28, false, 173, 251};

// Counts from 0 up to `last`, then down again, and so on.
int back_and_forth(int count, int last) {
    return last - std::abs(count % (2 * last) - last);
}

// The speed rises smoothly from 0 to `rows` and falls to 0 again, once in each `time`.
int eased_distance(int frame, double rows, int time) {
    return static_cast<int>(rows / 2 * (frame - time / (2 * pi) * std::sin(2 * pi * frame / time)));
}

class Desktop {
public:
    explicit Desktop(const SceneOptions& options)
        : folder_(options.folder),
          style_(options.material == "a" ? kStyleA : kStyleB),
          arrow_(draw_pointer(style_.pointer_height, style_.has_dark_pointer)) {}

    // The pointer crosses the page and the photograph, and never rests.
    Layers pointer(int frame) {
        const auto swing = [frame](int reach, double time) {
            return static_cast<int>(reach * std::sin(2 * pi * frame / time));
        };
        Layers layers = background();
        add_window(layers, kWindowX, kWindowY, "page-0", 300);
        const int side = style_.pointer_height + 4;
        layers.push_back({Layer::Kind::Pointer,
                          kScreenWidth / 2 + swing(800, style_.pointer_time_x),
                          kScreenHeight / 2 + swing(420, style_.pointer_time_y), side, side,
                          reinterpret_cast<const uint8_t*>(arrow_.data()), 4 * kCursorSide});
        return layers;
    }

    Layers scroll(int frame) {
        Layers layers = background();
        add_window(layers, kWindowX, kWindowY, "page-0",
                   eased_distance(frame, style_.scroll_rows, style_.scroll_time));
        return layers;
    }

    // One window scrolls down, while another scrolls up at other speeds.
    Layers regions(int frame) {
        Layers layers = background();
        add_window(layers, 24, kWindowY, "page-1",
                   eased_distance(frame, style_.scroll_rows * 0.6, style_.scroll_time), 924);
        add_window(layers, 973, kWindowY + 7, "page-2",
                   kPageHeight - kVisibleRows + 3 * frame +
                       eased_distance(frame, style_.scroll_rows * 0.3, style_.scroll_time * 7 / 5),
                   924);
        return layers;
    }

    Layers drag(int frame) {
        const double angle = 2 * pi * frame / style_.drag_time;
        Layers layers = background();
        add_window(layers, kWindowX + static_cast<int>(400 * std::sin(angle)),
                   kWindowY + 90 + static_cast<int>(130 * std::sin(2 * angle + 1)), "page-0", 300);
        return layers;
    }

    // Two workspaces, each with its own photograph and window, slide under the panel.
    Layers slide(int frame) {
        const int cycle = style_.slide_time + style_.slide_pause;
        const double time = std::min(1.0, 1.0 * (frame % cycle) / style_.slide_time);
        const int moved =
            static_cast<int>(std::lround(kScreenWidth * (1 - std::cos(pi * time)) / 2));
        const int x = frame / cycle % 2 == 0 ? -moved : moved - kScreenWidth;
        Layers layers{wallpaper("wallpaper-0", x), wallpaper("wallpaper-1", x + kScreenWidth)};
        add_window(layers, x + kWindowX, kWindowY, "page-0", 300);
        add_window(layers, x + kScreenWidth + kWindowX, kWindowY, "page-1", 1500);
        layers.push_back(panel());
        return layers;
    }

    Layers pages(int frame) {
        const int turn = frame / style_.turn_time;
        Layers layers = background();
        add_window(layers, kWindowX, kWindowY, "page-" + std::to_string(turn % 3), turn / 3 * 1700);
        return layers;
    }

    // Lines come in uneven bursts, with a pause in every second.
    Layers terminal(int frame) {
        int lines = 0;
        for (int past = 0; past < frame; ++past)
            lines += past % 60 < 48 ? past * past / 7 % (style_.print_lines + 1) : 0;
        Layers layers = background();
        add_window(layers, kWindowX, kWindowY, "terminal", lines * kLineHeight);
        return layers;
    }

    Layers film_window(int frame) {
        Layers layers = background();
        add_window(layers, kWindowX, kWindowY, "page-1", 700);
        layers.push_back(
            film_frame("film-window", frame, kWindowX + 3, kPageArea.y1 + 10, 1280, 720));
        return layers;
    }

    Layers film(int frame) {
        return {film_frame("film", frame, 0, 0, kScreenWidth, kScreenHeight)};
    }

    // Maps the files of the first `frames` frames, so that none is read during a measurement.
    void preload(const std::function<Layers(Desktop&, int)>& scene, int frames) {
        for (int frame = 0; frame < frames; ++frame)
            scene(*this, frame);
    }

private:
    std::span<const uint8_t> file(const std::string& name) {
        Mapping& mapping = files_[name];
        if (mapping.bytes().empty()) {
            const std::string path = folder_ + "/" + name;
            const Fd fd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
            if (!fd)
                throw std::runtime_error(path + " is missing; ./run bench makes it");
            mapping =
                Mapping::map(fd.get(), std::filesystem::file_size(path), Mapping::Access::Read)
                    .value();
            if (madvise(mapping.bytes().data(), mapping.bytes().size(), MADV_POPULATE_READ) < 0)
                throw std::runtime_error(path + " could not be read into memory");
        }
        return mapping.bytes();
    }

    // Shows the file, which is `columns` wide, from its row `top` on.
    Layer image(const std::string& name, int columns, int top, Layer place) {
        place.kind = Layer::Kind::Image;
        place.stride = 4 * columns;
        place.source = file(name + ".bgrx").data() + top * place.stride;
        return place;
    }

    Layer film_frame(const std::string& name, int frame, int x, int y, int width, int height) {
        const auto bytes = file(name + ".i420");
        const size_t size = width * height * 3 / 2;
        const int index = back_and_forth(frame, static_cast<int>(bytes.size() / size) - 1);
        return {Layer::Kind::Film, x, y, width, height, bytes.data() + index * size};
    }

    Layer wallpaper(const std::string& name, int x) {
        return image(name, kScreenWidth, 0,
                     {.x = x, .width = kScreenWidth, .height = kScreenHeight});
    }
    Layer panel() {
        return image("bars", kScreenWidth, 0, {.width = kScreenWidth, .height = kPanelRows});
    }
    Layers background() { return {wallpaper("wallpaper-0", 0), panel()}; }

    // The page turns back when it has been scrolled to its end.
    void add_window(Layers& layers, int x, int y, const std::string& page, int scrolled,
                    int width = kWindowWidth) {
        constexpr int kShadow = Layer::kShadowWidth;
        const int top = back_and_forth(scrolled, kPageHeight - kVisibleRows);
        const int page_width = width - kScrollBarWidth;
        const int page_y = y + kTitleRows;
        layers.insert(layers.end(),
                      {{Layer::Kind::Shadow, x - kShadow, y - kShadow, width + 2 * kShadow,
                        kWindowHeight + 2 * kShadow},
                       image("bars", kScreenWidth, kPanelRows,
                             {.x = x, .y = y, .width = width, .height = kTitleRows}),
                       image(page, kPageWidth, top,
                             {.x = x, .y = page_y, .width = page_width, .height = kVisibleRows}),
                       {.x = x + page_width,
                        .y = page_y,
                        .width = kScrollBarWidth,
                        .height = kVisibleRows,
                        .colour = style_.track_colour},
                       {.x = x + page_width + 3,
                        .y = page_y + top * kVisibleRows / kPageHeight,
                        .width = kScrollBarWidth - 6,
                        .height = kVisibleRows * kVisibleRows / kPageHeight,
                        .colour = style_.thumb_colour}});
    }

    std::string folder_;
    Style style_;
    std::vector<uint32_t> arrow_;
    std::map<std::string, Mapping> files_;
};

}  // namespace

std::unique_ptr<Scene> make_desktop_scene(const SceneOptions& options) {
    const std::map<std::string, Layers (Desktop::*)(int)> scenes{
        {"pointer", &Desktop::pointer},   {"scroll", &Desktop::scroll},
        {"regions", &Desktop::regions},   {"drag", &Desktop::drag},
        {"slide", &Desktop::slide},       {"pages", &Desktop::pages},
        {"terminal", &Desktop::terminal}, {"film-window", &Desktop::film_window},
        {"film", &Desktop::film}};
    const auto scene = scenes.find(options.name);
    if (scene == scenes.end())
        return nullptr;
    const auto desktop = std::make_shared<Desktop>(options);
    desktop->preload(scene->second, 120);
    return std::make_unique<LayeredScene>(kScreenWidth, kScreenHeight,
                                          std::bind_front(scene->second, desktop));
}

}  // namespace castport::bench
