// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/pattern.h"

#include <algorithm>
#include <array>

#include "userspace/programs/castport-host/source/buffers.h"

namespace castport {
namespace {

constexpr std::array<uint32_t, 8> kBars{0xffffff, 0xffff00, 0x00ffff, 0x00ff00,
                                        0xff00ff, 0xff0000, 0x0000ff, 0x000000};
constexpr uint32_t kBackground = 0x202020;
constexpr uint32_t kForeground = 0xffffff;

// Five rows of three cells, one octal digit to a row.
constexpr std::array<uint16_t, 10> kGlyphs{075557, 026227, 071747, 071717, 055711,
                                           074717, 074757, 071111, 075757, 075717};
constexpr int kGlyphColumns = 3;
constexpr int kGlyphRows = 5;
constexpr int kDigits = 6;
constexpr int kStepsAcross = 240;

void fill(const LocalBuffer& buffer, const castport_rect& area, uint32_t colour) {
    const int right = std::min<int>(area.x2, buffer.layout().width);
    const int bottom = std::min<int>(area.y2, buffer.layout().height);
    for (int y = area.y1; y < bottom && area.x1 < right; ++y)
        std::fill(row_of(buffer, y) + area.x1, row_of(buffer, y) + right, colour);
}

class Pattern : public Source {
public:
    explicit Pattern(Motion motion) : motion_(motion) {}

    Result<Update> next(const Period& period) override {
        const castport_mode& mode = period.mode;
        if (!buffers_.has_size(mode.width, mode.height))
            return resize(mode.width, mode.height);
        if (motion_ == Motion::Still)
            return Update{};

        const castport_rect before = box(frame_);
        const castport_rect after = box(++frame_);
        fill(*buffers_.back, box_in_back_, kBackground);
        draw_moving_parts(*buffers_.back);
        box_in_back_ = before;
        const castport_rect swept{std::min(before.x1, after.x1), after.y1,
                                  std::max(before.x2, after.x2), after.y2};
        return Update{Screen::of({{.buffer = buffers_.flip(), .damage = {swept, counter()}}})};
    }

private:
    Result<Update> resize(int width, int height) {
        auto buffers = BufferPair::create(width, height);
        if (!buffers)
            return fail(buffers.error());
        buffers_ = std::move(*buffers);
        width_ = width;
        height_ = height;
        box_in_back_ = box(frame_);
        for (const auto& buffer : {buffers_.front, buffers_.back}) {
            const int bars = kBars.size();
            for (int i = 0; i < bars; ++i)
                fill(*buffer, {width * i / bars, 0, width * (i + 1) / bars, height / 2}, kBars[i]);
            fill(*buffer, {0, height / 2, width, height}, kBackground);
            draw_moving_parts(*buffer);
        }
        return Update{Screen::of({{.buffer = buffers_.front}})};
    }

    int unit() const { return std::max(std::min(width_, height_) / 60, 1); }

    // The box moves from side to side.
    castport_rect box(uint64_t frame) const {
        const int side = 8 * unit();
        const int step = kStepsAcross - std::abs(int(frame % (2 * kStepsAcross)) - kStepsAcross);
        const int x = std::max(width_ - side, 0) * step / kStepsAcross;
        const int y = height_ / 2 + 4 * unit();
        return {x, y, x + side, y + side};
    }

    castport_rect counter() const {
        const int width = kDigits * (kGlyphColumns + 1) * unit();
        const int x = std::max(width_ - width, 0) / 2;
        const int y = height_ / 2 + 18 * unit();
        return {x, y, x + width, y + kGlyphRows * unit()};
    }

    void draw_moving_parts(const LocalBuffer& buffer) const {
        fill(buffer, box(frame_), kForeground);
        const castport_rect area = counter();
        uint64_t rest = frame_;
        for (int place = kDigits - 1; place >= 0; --place, rest /= 10) {
            uint16_t cells = kGlyphs[rest % 10];
            for (int cell = kGlyphColumns * kGlyphRows - 1; cell >= 0; --cell, cells >>= 1) {
                const int x =
                    area.x1 + (place * (kGlyphColumns + 1) + cell % kGlyphColumns) * unit();
                const int y = area.y1 + cell / kGlyphColumns * unit();
                fill(buffer, {x, y, x + unit(), y + unit()},
                     (cells & 1) != 0 ? kForeground : kBackground);
            }
        }
    }

    const Motion motion_;
    BufferPair buffers_;
    castport_rect box_in_back_{};
    int width_ = 0;
    int height_ = 0;
    uint64_t frame_ = 0;
};

}  // namespace

std::unique_ptr<Source> make_pattern(Motion motion) {
    return std::make_unique<Pattern>(motion);
}

}  // namespace castport
