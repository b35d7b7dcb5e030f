// SPDX-License-Identifier: MIT
#include "tests/guest/fixture.h"

#include <algorithm>
#include <csignal>
#include <system_error>

namespace castport::test {
namespace {

int check(int result, const char* what) {
    if (result < 0)
        throw std::system_error(-result, std::generic_category(), what);
    return result;
}

}  // namespace

Card::Card() : hotplug_(check(kms_watch_hotplug(), "watching for hotplug")) {
    check(kms_open(&kms_), "opening the castport card");
}

Card::~Card() {
    for (kms_buffer& buffer : buffers_)
        kms_destroy_buffer(&kms_, &buffer);
    kms_close(&kms_);
}

bool Card::take_hotplug(std::chrono::milliseconds timeout) const {
    return kms_wait_hotplug(&kms_, hotplug_.get(), static_cast<int>(timeout.count())) == 0;
}

std::vector<std::string> Card::modes() const {
    constexpr int kMaxModes = 256;
    std::vector<drmModeModeInfo> modes(kMaxModes);
    modes.resize(
        std::min(check(kms_modes(&kms_, modes.data(), kMaxModes), "listing modes"), kMaxModes));
    std::vector<std::string> names;
    names.reserve(modes.size());
    for (const drmModeModeInfo& mode : modes) {
        names.push_back(std::to_string(mode.hdisplay) + "x" + std::to_string(mode.vdisplay) + "@" +
                        std::to_string(mode.vrefresh));
    }
    std::ranges::sort(names);
    return names;
}

drmModeModeInfo Card::preferred_mode() const {
    drmModeModeInfo mode{};
    check(kms_preferred_mode(&kms_, &mode), "finding the preferred mode");
    return mode;
}

std::vector<uint8_t> Card::edid() const {
    std::vector<uint8_t> bytes(size_t{256} * 128);
    bytes.resize(check(kms_edid(&kms_, bytes.data(), bytes.size()), "reading the EDID"));
    return bytes;
}

std::string Card::property(const char* name) const {
    kms_property property{};
    check(kms_get_property(&kms_, kms_.connector, name, &property), name);
    return property.text;
}

kms_buffer& Card::dumb_buffer() {
    return add_buffer(kms_create_dumb);
}

kms_buffer& Card::vgem_buffer() {
    if (const Finished loaded = run({"modprobe", "vgem"}); loaded.status != 0)
        throw std::runtime_error(loaded.err);
    return add_buffer(kms_create_imported);
}

kms_buffer& Card::add_buffer(decltype(kms_create_dumb) create) {
    const drmModeModeInfo mode = preferred_mode();
    kms_buffer buffer{};
    check(create(&kms_, mode.hdisplay, mode.vdisplay, &buffer), "creating a buffer");
    return buffers_.emplace_back(buffer);
}

void Card::show(const kms_buffer& buffer) const {
    const drmModeModeInfo mode = preferred_mode();
    commit({.buffer = &buffer, .mode = &mode});
}

void Card::commit(const kms_update& update) const {
    check(kms_commit(&kms_, &update), "committing");
}

void draw_pattern(const kms_buffer& buffer, int first_bar) {
    for (uint32_t y = 0; y < buffer.height; ++y) {
        uint32_t* row = kms_row(&buffer, y);
        for (uint32_t x = 0; x < buffer.width; ++x) {
            const uint32_t bar = (x * 8 / buffer.width + first_bar) % 8;
            const uint32_t across = x * 255 / buffer.width;
            const uint32_t down = y * 255 / buffer.height;
            row[x] = y < buffer.height / 4
                         ? ((bar >> 2) << 16 | (bar >> 1 & 1) << 8 | (bar & 1)) * 191
                         : across << 16 | down << 8 | (255 - across);
        }
    }
}

void fill(const kms_buffer& buffer, const drm_mode_rect& area, uint32_t rgb) {
    for (int y = area.y1; y < area.y2; ++y)
        std::fill(kms_row(&buffer, y) + area.x1, kms_row(&buffer, y) + area.x2, rgb);
}

Image image_of(const kms_buffer& buffer) {
    return image_from_xrgb(buffer.pixels, static_cast<int>(buffer.width),
                           static_cast<int>(buffer.height), buffer.stride);
}

Arguments GuestTest::with_long_timeouts(Arguments arguments) {
    arguments.insert(arguments.end(), {"--set", "patience=10"});
    return arguments;
}

Arguments GuestTest::offering(const std::string& masks) const {
    return {"--m3", scratch_.write("m3", "wfd_video_formats: 00 00 01 01 " + masks +
                                             " 00 0000 0000 00 none none\n"
                                             "wfd_audio_codecs: LPCM 00000002 00\n"
                                             "wfd_connector_type: 05\n"
                                             "intel_friendly_name: Test TV\n")};
}

void GuestTest::connect(const Arguments& cast_arguments, Arguments sink_arguments) {
    if (sink_arguments.empty())
        sink_arguments = offering();
    session_ =
        std::make_unique<LoopbackSession>(with_long_timeouts(cast_arguments), sink_arguments);
    await(cast(), "Monitor plugged in");
}

void GuestTest::disconnect() {
    EXPECT_EQ(sink().finish(), 0) << sink().output();
    EXPECT_EQ(cast().wait(), 0) << cast().output();
}

std::vector<Image> GuestTest::decode_until(int total, int count, Pixels pixels) {
    // The guest is too slow to stream and decode at the same time.
    kill(cast().host_pid(), SIGSTOP);
    std::vector<Image> decoded = decode_video(sink().recording(), pixels, total - count, count);
    kill(cast().host_pid(), SIGCONT);
    return decoded;
}

// The rectangle around the pixels that are plainly wrong.
static std::string describe_difference(const Image& seen, const Image& expected) {
    constexpr int kPlainly = 64;
    int left = seen.width, top = seen.height, right = -1, bottom = -1;
    for (size_t i = 0; i < seen.data.size(); ++i) {
        if (std::abs(seen.data[i] - expected.data[i]) < kPlainly)
            continue;
        const int x = static_cast<int>(i / 3) % seen.width;
        const int y = static_cast<int>(i / 3) / seen.width;
        left = std::min(left, x);
        right = std::max(right, x);
        top = std::min(top, y);
        bottom = y;
    }
    if (right < 0)
        return "No pixel is far off.";
    return "It is wrong from " + std::to_string(left) + "," + std::to_string(top) + " to " +
           std::to_string(right) + "," + std::to_string(bottom) + ".";
}

Image GuestTest::await_on_wire(const Image& expected) {
    // This many pictures let the frame arrive and be sharpened, so one decode is usually enough.
    constexpr int kPicturesPerCheck = 20;
    const auto deadline = std::chrono::steady_clock::now() + kPatience;
    for (;;) {
        const int total = sink().await_pictures(kPicturesPerCheck);
        Image seen = std::move(decode_until(total, 1, Pixels::Rgb).at(0));
        const double decibels = psnr(seen.data, expected.data);
        if (decibels >= kMinPsnrDb) {
            std::printf("picture %d is on the wire at %.1f dB\n", total - 1, decibels);
            return seen;
        }
        if (std::chrono::steady_clock::now() > deadline) {
            throw std::runtime_error(
                "the picture on the wire stays at " + std::to_string(decibels) + " dB. " +
                describe_difference(seen, expected) + "\n" + session_->output());
        }
    }
}

}  // namespace castport::test
