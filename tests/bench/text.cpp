// SPDX-License-Identifier: MIT
#include "tests/bench/text.h"

#include <ft2build.h>
#include FT_FREETYPE_H

#include <algorithm>
#include <array>
#include <stdexcept>

#include "userspace/lib/base/fd.h"

namespace castport::bench {
namespace {

constexpr int kCellWidth = 10;
constexpr int kCellHeight = 20;
constexpr int kPanelHeight = 40;

struct TextStyle {
    const char* font;
    int font_pixels;
    const char* prose;
    double paper;  // a grey level
    double ink;    // how much a letter adds to the paper, as a share of white
};
constexpr TextStyle kDarkOnWhite{"/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf", 16,
                                 "/usr/share/common-licenses/GPL-3", 255, -0.9};
constexpr TextStyle kLightOnDark{"/usr/share/fonts/truetype/dejavu/DejaVuSansMono-Bold.ttf", 15,
                                 "/usr/share/common-licenses/Apache-2.0", 30, 0.75};

using Cell = std::array<uint32_t, size_t{kCellWidth} * kCellHeight>;

// Returns an antialiased letter for each ASCII code.
std::vector<Cell> load_font(const TextStyle& style) {
    FT_Library library = nullptr;
    FT_Face face = nullptr;
    if (FT_Init_FreeType(&library) != 0 || FT_New_Face(library, style.font, 0, &face) != 0)
        throw std::runtime_error("the font is missing; install fonts-dejavu-core");
    FT_Set_Pixel_Sizes(face, 0, style.font_pixels);
    const auto grey = [&](int coverage) {
        return static_cast<uint32_t>(style.paper + style.ink * coverage) * 0x010101;
    };
    std::vector<Cell> cells(128);
    for (size_t letter = 0; letter < cells.size(); ++letter) {
        cells[letter].fill(grey(0));
        if (letter <= ' ' || FT_Load_Char(face, letter, FT_LOAD_RENDER) != 0)
            continue;
        const FT_Bitmap& bitmap = face->glyph->bitmap;
        for (unsigned at = 0; at < bitmap.rows * bitmap.width; ++at) {
            const unsigned x = at % bitmap.width + face->glyph->bitmap_left;
            const unsigned y = at / bitmap.width + 15 - face->glyph->bitmap_top;
            if (x < kCellWidth && y < kCellHeight)
                cells[letter][y * kCellWidth + x] =
                    grey(bitmap.buffer[at / bitmap.width * bitmap.pitch + at % bitmap.width]);
        }
    }
    FT_Done_FreeType(library);
    return cells;
}

class Text : public Scene {
public:
    Text(int width, int height, const TextStyle& style, bool typing)
        : width_(width),
          height_(height),
          typing_(typing),
          font_(load_font(style)),
          prose_(read_file(style.prose, 1 << 20).value()) {}

    void draw(int frame, int held, uint32_t* pixels) const override {
        if (held < 0 || held > frame) {
            draw_page(pixels);
            held = 0;
        }
        for (int typed = held + 1; typing_ && typed <= frame; ++typed) {
            const auto [x, y] = place(typed);
            draw_letter('A' + typed * 7 % 26, x, y, pixels);
        }
    }

    std::vector<castport_rect> damage(int frame) const override {
        if (frame == 0)
            return {{0, 0, width_, height_}};
        if (!typing_)
            return {};
        const auto [x, y] = place(frame);
        return {{x, y, x + 32, y + 32}};
    }

private:
    static std::pair<int, int> place(int frame) {
        return {100 + frame % 100 * kCellWidth, 100 + frame / 100 % 25 * kCellHeight};
    }

    void draw_letter(int letter, int x, int y, uint32_t* pixels) const {
        for (int row = 0; row < std::min(kCellHeight, height_ - y); ++row)
            std::copy_n(&font_[letter & 0x7f][row * kCellWidth], kCellWidth,
                        pixels + (y + row) * width_ + x);
    }

    void draw_page(uint32_t* pixels) const {
        for (int y = 0; y < kPanelHeight; ++y)
            std::fill_n(pixels + y * width_, width_,
                        (40 + y) << 16 | (70 + y) << 8 | (130 + 2 * y));
        size_t index = 0;
        for (int y = kPanelHeight; y < height_; y += kCellHeight)
            for (int x = 0; x + kCellWidth <= width_; x += kCellWidth)
                draw_letter(prose_[index++ % prose_.size()], x, y, pixels);
    }

    int width_;
    int height_;
    bool typing_;
    std::vector<Cell> font_;
    std::string prose_;
};

}  // namespace

std::unique_ptr<Scene> make_text_scene(const SceneOptions& options, bool typing) {
    return std::make_unique<Text>(options.width, options.height,
                                  options.material == "a" ? kDarkOnWhite : kLightOnDark, typing);
}

}  // namespace castport::bench
