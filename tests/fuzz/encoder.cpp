// SPDX-License-Identifier: MIT
// Gives the screen encoder any settings, pixels, damage and rates. Each picture must keep its cap,
// and OpenH264 must decode it to the encoder's reconstruction.
#include <algorithm>
#include <climits>
#include <cmath>

#include "tests/fuzz/targets.h"
#include "tests/h264/openh264.h"
#include "tests/h264/recorder.h"

namespace castport::fuzz {
namespace {

using test::Yuv;

constexpr int kMaxPictures = 24;

enum Edit : uint8_t { kKeep, kDrawTexture, kDrawBytes, kMove, kInvert, kEdits };

// Gives zeros once the input has run out.
class EncoderInput {
public:
    explicit EncoderInput(std::string_view bytes) : bytes_(bytes) {}

    bool empty() const { return bytes_.empty(); }
    int byte() {
        if (bytes_.empty())
            return 0;
        const uint8_t first = bytes_.front();
        bytes_.remove_prefix(1);
        return first;
    }
    // Most values are small, but the extremes of an int are easy to reach.
    int number() {
        const int code = byte();
        if (code < 240)
            return code;
        return code == 255 ? INT_MAX : code == 254 ? INT_MIN : 239 - code;
    }

private:
    std::string_view bytes_;
};

void edit_screen(Yuv& screen, EncoderInput& input) {
    const int edit = input.byte() % kEdits;
    if (edit == kKeep)
        return;
    Rect area{input.byte() % screen.width, input.byte() % screen.height};
    area.x2 = std::min(area.x1 + 1 + input.byte(), screen.width);
    area.y2 = std::min(area.y1 + 1 + input.byte(), screen.height);
    const int first = input.byte();
    const int second = input.byte();

    Yuv from = screen;
    if (edit == kDrawTexture) {
        test::Random random(second);
        from = test::draw(static_cast<test::Texture>(first % test::kTextures), screen.width,
                          screen.height, random);
    } else if (edit == kDrawBytes) {
        from = Yuv(2 << first % 4, 2 << second % 4);
        std::ranges::generate(from.bytes, [&] { return input.byte(); });
    } else if (edit == kInvert) {
        for (uint8_t& sample : from.bytes)
            sample = 255 - sample;
    }
    screen.paste(area, from, edit == kMove ? first : area.x1, edit == kMove ? second : area.y1);
}

test::Feed read_feed(EncoderInput& input) {
    const int flags = input.byte();
    test::Feed feed{.repair = static_cast<test::Repair>(flags % 4 % 3),
                    .damage = static_cast<test::Damage>(flags / 4 % 4 % 3),
                    .fills_rows = (flags & 16) != 0,
                    .row_padding = (flags & 32) != 0 ? 7 : 0,
                    .bottom_up = (flags & 64) != 0};
    const int rate = input.number();
    feed.kbps = rate > 0 && rate < INT_MAX ? static_cast<int>(std::exp2(rate / 12.0)) : rate;
    const int elapsed = input.number();
    feed.elapsed = std::chrono::duration<double>(elapsed == -1 ? NAN : elapsed / 200.0);
    if ((flags & 128) != 0)
        feed.extra_damage = {{input.number(), input.number(), input.number(), input.number()}};
    return feed;
}

bool run_encoder(std::string_view bytes) {
    EncoderInput input(bytes);
    // The braces make the order of the reads certain.
    const test::EncoderSettings settings{
        .format = {input.number(), input.number(), input.number(), input.number(), input.number()},
        .slices = input.number(),
        .threads = input.number()};
    if (const auto opened = h264::ScreenEncoder::open(settings); !opened) {
        require(!opened.error().message.empty());
        return false;
    }
    test::Recorder stream(settings);
    test::OpenH264 decoder;
    Yuv screen(settings.format.width, settings.format.height);
    for (int i = 0; i < kMaxPictures && !input.empty(); ++i) {
        edit_screen(screen, input);
        const test::Feed feed = read_feed(input);
        const test::CodedPicture& picture = stream.encode(screen, feed);
        require(picture.bits() <=
                std::max(stream.cap_bits(std::max(feed.kbps, 1)), stream.empty_bits(picture.idr)));
        if (settings.format.level_idc <= 52) {
            const Result<Yuv> decoded = decoder.decode(picture.bytes());
            require(decoded && decoded->bytes == picture.reconstruction.bytes);
        }
    }
    return !stream.pictures.empty();
}

std::string join_bytes(std::initializer_list<std::vector<uint8_t>> parts) {
    std::string bytes;
    for (const auto& part : parts)
        bytes.append(part.begin(), part.end());
    return bytes;
}

}  // namespace

// A seed is the settings, and then for each picture an edit, flags, a rate and the elapsed time.
Target encoder_target() {
    const std::string scrolling_text = join_bytes({{96, 80, 60, 1, 31, 1, 1},
                                                   {kDrawTexture, 0, 0, 200, 200, 7, 1, 0, 100, 3},
                                                   {kKeep, 0, 100, 20},
                                                   {kMove, 0, 0, 200, 200, 0, 7, 1, 100, 3},
                                                   {kMove, 0, 0, 200, 200, 3, 4, 16, 100, 3}});
    const std::string starved_noise = join_bytes({{34, 50, 30, 1, 10, 3, 2},
                                                  {kDrawTexture, 0, 0, 200, 200, 3, 1, 8, 40, 6},
                                                  {kInvert, 5, 5, 20, 20, 0, 0, 96, 50, 6},
                                                  {kKeep, 130, 255, 255, 254, 3, 255, 40}});
    const std::string one_block = join_bytes({{2, 2, 24, 1, 42, 1, 1},
                                              {kDrawBytes, 0, 0, 1, 1, 0, 0},
                                              {0, 255, 255, 0, 0, 255},
                                              {0, 150, 8}});
    return {"encoder", run_encoder, {scrolling_text, starved_noise, one_block}};
}

}  // namespace castport::fuzz
