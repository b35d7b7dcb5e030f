// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <memory>

#include "tests/kernel/selftests/kms.h"
#include "tests/support/media.h"
#include "tests/support/sink.h"

namespace castport::test {

// The castport card, opened as a compositor opens it. Every method throws on failure.
class Card {
public:
    Card();
    Card(const Card&) = delete;
    Card& operator=(const Card&) = delete;
    ~Card();

    const kms* get() const { return &kms_; }
    bool connected() const { return kms_connected(&kms_); }
    // Takes the next hotplug uevent since the card was opened. False if none comes.
    bool take_hotplug(std::chrono::milliseconds timeout = kPatience) const;
    // Such as "640x360@30", sorted as text.
    std::vector<std::string> modes() const;
    drmModeModeInfo preferred_mode() const;
    std::vector<uint8_t> edid() const;
    // The value of one of the connector's enum properties.
    std::string property(const char* name) const;

    // These create a buffer of the preferred mode's size, which lasts as long as the card is open.
    kms_buffer& dumb_buffer();
    kms_buffer& vgem_buffer();
    // Shows the buffer in the preferred mode.
    void show(const kms_buffer& buffer) const;
    void commit(const kms_update& update) const;

private:
    kms_buffer& add_buffer(decltype(kms_create_dumb) create);

    kms kms_{};
    Fd hotplug_;
    std::deque<kms_buffer> buffers_;
};

// Colour bars over gradients. The bars start at number `first_bar`, so that patterns differ.
void draw_pattern(const kms_buffer& buffer, int first_bar = 0);
void fill(const kms_buffer& buffer, const drm_mode_rect& area, uint32_t rgb);
Image image_of(const kms_buffer& buffer);

// A session through the real module, with a sink that takes only a small mode.
class GuestTest : public testing::Test {
protected:
    static constexpr int kWidth = 640;
    static constexpr int kHeight = 360;
    static constexpr double kMinPsnrDb = 35;

    // Adds the longer timeouts that an emulated machine needs to the source's arguments.
    static Arguments with_long_timeouts(Arguments arguments = {});
    // The sink's arguments for an HDMI monitor, LPCM and these CEA, VESA and handheld masks.
    Arguments offering(const std::string& masks = "0 0 40") const;

    // Returns once the monitor is plugged in. By default the sink has offering().
    void connect(const Arguments& cast_arguments = {}, Arguments sink_arguments = {});
    // The sink tears down, and both programs must exit with 0.
    void disconnect();
    Cast& cast() { return session_->cast; }
    Sink& sink() { return session_->sink; }

    // The last `count` of the stream's first `total` pictures, as ffmpeg decodes them.
    std::vector<Image> decode_until(int total, int count, Pixels pixels);
    // Waits until the stream contains a picture whose PSNR against `expected` is at least
    // kMinPsnrDb, and returns that picture as ffmpeg decodes it. Throws if none comes.
    Image await_on_wire(const Image& expected);

    Scratch scratch_;

private:
    std::unique_ptr<LoopbackSession> session_;
};

}  // namespace castport::test
