// SPDX-License-Identifier: MIT
#include "tests/bench/workload.h"

#include <ft2build.h>
#include FT_FREETYPE_H

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <vector>

#include "userspace/lib/base/fd.h"

namespace castport::bench {
namespace {

constexpr const char* kFont = "/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf";
constexpr const char* kProse = "/usr/share/common-licenses/GPL-3";
constexpr int kCellWidth = 10;
constexpr int kCellHeight = 20;
constexpr int kPanelHeight = 40;
constexpr int kScrollPixels = 8;

using Pixels = std::vector<uint32_t>;
using Cell = std::array<uint32_t, size_t{kCellWidth} * kCellHeight>;

uint32_t rgb(double r, double g, double b) {
    const auto byte = [](double value) {
        return static_cast<uint32_t>(std::clamp(value, 0.0, 255.0));
    };
    return byte(r) << 16 | byte(g) << 8 | byte(b);
}

// Dark antialiased letters on white.
Result<std::vector<Cell>> load_font() {
    FT_Library library = nullptr;
    FT_Face face = nullptr;
    if (FT_Init_FreeType(&library) != 0 || FT_New_Face(library, kFont, 0, &face) != 0)
        return fail("the font is missing; install fonts-dejavu-core");
    FT_Set_Pixel_Sizes(face, 0, 16);
    std::vector<Cell> cells(128);
    for (size_t letter = 0; letter < cells.size(); ++letter) {
        cells[letter].fill(0xffffff);
        if (letter <= ' ' || FT_Load_Char(face, letter, FT_LOAD_RENDER) != 0)
            continue;
        const FT_Bitmap& bitmap = face->glyph->bitmap;
        for (unsigned at = 0; at < bitmap.rows * bitmap.width; ++at) {
            const unsigned x = at % bitmap.width + face->glyph->bitmap_left;
            const unsigned y = at / bitmap.width + 15 - face->glyph->bitmap_top;
            const int ink = bitmap.buffer[at / bitmap.width * bitmap.pitch + at % bitmap.width];
            const double grey = 255 - 0.9 * ink;
            if (x < kCellWidth && y < kCellHeight)
                cells[letter][y * kCellWidth + x] = rgb(grey, grey, grey);
        }
    }
    FT_Done_FreeType(library);
    return cells;
}

// A panel, and under it a window that is full of text.
class Desktop : public Workload {
public:
    Desktop(int width, int height, std::vector<Cell> font, std::string prose)
        : width_(width), height_(height), font_(std::move(font)), prose_(std::move(prose)) {}

    void draw(int /*frame*/, int held, uint32_t* pixels) const override {
        if (held < 0)
            draw_scrolled(0, pixels);
    }
    std::optional<castport_rect> damage(int /*frame*/) const override { return std::nullopt; }

protected:
    const Cell& letter(size_t index) const { return font_[prose_[index % prose_.size()] & 0x7f]; }

    void draw_scrolled(int offset, uint32_t* pixels) const {
        const int columns = width_ / kCellWidth;
        for (int y = 0; y < height_; ++y, pixels += width_) {
            if (y < kPanelHeight) {
                std::fill_n(pixels, width_, rgb(40 + y, 70 + y, 130 + 2 * y));
                continue;
            }
            const int page_y = y - kPanelHeight + offset;
            for (int column = 0; column < columns; ++column)
                std::copy_n(&letter(page_y / kCellHeight * columns +
                                    column)[page_y % kCellHeight * kCellWidth],
                            kCellWidth, pixels + column * kCellWidth);
        }
    }

    int width_;
    int height_;

private:
    std::vector<Cell> font_;
    std::string prose_;
};

// Each frame overwrites one more letter with a capital.
class Typing : public Desktop {
public:
    explicit Typing(Desktop desktop)
        : Desktop(std::move(desktop)), capitals_(load_font().value()) {}

    void draw(int frame, int held, uint32_t* pixels) const override {
        if (held < 0 || held > frame) {
            draw_scrolled(0, pixels);
            held = 0;
        }
        for (int typed = held + 1; typed <= frame; ++typed) {
            const auto [x, y] = place(typed);
            const Cell& cell = capitals_['A' + typed * 7 % 26];
            for (int row = 0; row < kCellHeight; ++row)
                std::copy_n(&cell[row * kCellWidth], kCellWidth, pixels + (y + row) * width_ + x);
        }
    }
    std::optional<castport_rect> damage(int frame) const override {
        const auto [x, y] = place(frame);
        return castport_rect{x, y, x + 32, y + 32};
    }

private:
    std::pair<int, int> place(int frame) const {
        return {100 + frame % 100 * kCellWidth, 100 + frame / 100 % 25 * kCellHeight};
    }
    std::vector<Cell> capitals_;
};

class Scrolling : public Desktop {
public:
    explicit Scrolling(Desktop desktop) : Desktop(std::move(desktop)) {}

    void draw(int frame, int /*held*/, uint32_t* pixels) const override {
        draw_scrolled(frame * kScrollPixels, pixels);
    }
    std::optional<castport_rect> damage(int /*frame*/) const override {
        return castport_rect{0, kPanelHeight, width_, height_};
    }
};

// Two textures that move against each other, under fresh grain in every frame.
class Video : public Workload {
public:
    Video(int width, int height)
        : width_(width), height_(height), texture_(size_t{kSide} * kSide), grain_(kGrains + width) {
        std::minstd_rand random;
        std::vector<double> phases(64);
        for (double& phase : phases)
            phase = random() % 6283 / 1000.0;
        for (size_t at = 0; at < texture_.size(); ++at) {
            const double x = 2 * M_PI * static_cast<double>(at % kSide) / kSide;
            const double y = 2 * M_PI * std::floor(static_cast<double>(at) / kSide) / kSide;
            // Waves that weaken as they shorten, as in a natural picture, and some hard edges.
            double light = 0;
            for (int wave = 0, pitch = 1; wave < 10; ++wave, pitch = pitch * 3 / 2 + 1)
                light += std::sin(pitch * (wave % 2 == 0 ? x : y) + phases[wave] +
                                  2 * std::sin((wave + 1) * (x + y) + phases[wave + 16])) *
                         36 / std::pow(pitch, 0.6);
            light += light > 20 ? 20 : 0;
            texture_[at] = rgb(std::clamp(110 + light + 30 * std::sin(x), 0.0, 230.0),
                               std::clamp(110 + light, 0.0, 230.0),
                               std::clamp(100 + light + 40 * std::sin(y), 0.0, 230.0));
        }
        std::normal_distribution<double> grain(12, 3);
        for (uint32_t& value : grain_)
            value = static_cast<uint32_t>(std::clamp(grain(random), 0.0, 24.0)) * 0x010101;
    }

    void draw(int frame, int /*held*/, uint32_t* pixels) const override {
        std::mt19937 random(frame);
        for (int y = 0; y < height_; ++y) {
            const bool near = y > height_ * 2 / 3;
            const uint32_t* row = &texture_[(near ? y + 300 : y + frame) % kSide * kSide];
            const uint32_t* grain = &grain_[random() % kGrains];
            int from = (near ? 7 * (kSide - frame % kSide) : 3 * frame) % kSide;
            for (int left = width_; left > 0; from = 0) {
                const int run = std::min(left, kSide - from);
                pixels = std::transform(row + from, row + from + run, grain, pixels, std::plus());
                grain += run;
                left -= run;
            }
        }
    }
    std::optional<castport_rect> damage(int /*frame*/) const override {
        return castport_rect{0, 0, width_, height_};
    }

private:
    static constexpr int kSide = 1024;
    static constexpr size_t kGrains = 1 << 18;

    int width_;
    int height_;
    Pixels texture_;
    Pixels grain_;
};

class Stopping : public Workload {
public:
    Stopping(std::unique_ptr<Workload> moving, Desktop still, int stop, castport_rect all)
        : moving_(std::move(moving)), still_(std::move(still)), stop_(stop), all_(all) {}

    void draw(int frame, int held, uint32_t* pixels) const override {
        if (frame < stop_)
            moving_->draw(frame, held < stop_ ? held : -1, pixels);
        else
            still_.draw(frame, held < stop_ ? -1 : held, pixels);
    }
    std::optional<castport_rect> damage(int frame) const override {
        if (frame == 0 || frame == stop_)
            return all_;
        return frame < stop_ ? moving_->damage(frame) : std::nullopt;
    }

private:
    std::unique_ptr<Workload> moving_;
    Desktop still_;
    int stop_;
    castport_rect all_;
};

}  // namespace

Result<std::unique_ptr<Workload>> Workload::make(const std::string& name, int width, int height,
                                                 int stop) {
    auto font = load_font();
    auto prose = read_file(kProse, 1 << 20);
    if (!font || !prose)
        return fail(font ? prose.error() : font.error());
    std::replace(prose->begin(), prose->end(), '\n', ' ');
    const Desktop desktop(width, height, std::move(*font), std::move(*prose));

    std::unique_ptr<Workload> moving;
    if (name == "still")
        moving = std::make_unique<Desktop>(desktop);
    else if (name == "typing")
        moving = std::make_unique<Typing>(desktop);
    else if (name == "scrolling")
        moving = std::make_unique<Scrolling>(desktop);
    else if (name == "video")
        moving = std::make_unique<Video>(width, height);
    else
        return fail("there is no workload " + name);
    return std::make_unique<Stopping>(std::move(moving), desktop, stop,
                                      castport_rect{0, 0, width, height});
}

}  // namespace castport::bench
