// SPDX-License-Identifier: MIT
// Whichever end of an snd-aloop card is open first sets the format, and ALSA drops the channels
// that a player has beyond that format. So we hold our end open only while a player is running.
#include "userspace/driver/media/loopback_source.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <atomic>
#include <thread>

#include "userspace/driver/logs.h"
#include "userspace/driver/media/pipeline_source.h"
#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"

namespace castport::driver {
namespace {

// data/castport-audio.conf gives the card this id. Device 1 captures what is played to device 0.
constexpr const char* kCardLink = "/proc/asound/Castport";
constexpr const char* kPlaybackDevice = "hw:CARD=Castport,DEV=0";
constexpr const char* kCaptureDevice = "hw:CARD=Castport,DEV=1,SUBDEV=0";
constexpr std::chrono::milliseconds kPlayerCheckPeriod{10};

bool has_loopback_card() {
    g_autofree gchar* card = g_file_read_link(kCardLink, nullptr);
    if (card == nullptr)
        return false;
    // Check the driver too, because another card with this name might be a microphone.
    g_autofree gchar* link = g_strdup_printf("/sys/class/sound/%s/device/driver", card);
    g_autofree gchar* driver = g_file_read_link(link, nullptr);
    return driver != nullptr && g_str_has_suffix(driver, "/snd_aloop");
}

// A field of one of the kernel's files about the playback device, or an empty string.
std::string read_playback_field(const char* file, std::string_view name) {
    const std::string text =
        read_file(fmt::format("{}/pcm0p/sub0/{}", kCardLink, file), 4096).value_or("");
    for (const std::string_view line : split(text, "\n")) {
        if (const auto parts = split(line, ":"); parts.size() == 2 && parts[0] == name)
            return std::string(parts[1]);
    }
    return {};
}

// The card has no channel map. The centre is the third channel in a WAV file and the fifth in
// ALSA's order, and players use both orders. So each channel after the front pair goes to both
// sides, and those two are the louder ones.
std::string describe_downmix(int channels) {
    if (channels <= 2)
        return {};
    std::vector<std::string> rows;
    for (int side = 0; side < 2; ++side) {
        std::vector<double> gains(channels, 0.2);
        gains[side] = 0.5;
        gains[1 - side] = 0;
        for (int centre = 2; centre <= 4 && centre < channels; centre += 2)
            gains[centre] = 0.35;
        rows.push_back(fmt::format("<(float){:.2f}>", fmt::join(gains, ", (float)")));
    }
    return fmt::format(
        " ! audio/x-raw, channels={} ! audioconvert dithering=none mix-matrix=\"<{}>\" ! "
        "audio/x-raw, channels=2, channel-mask=(bitmask)0x3",
        channels, fmt::join(rows, ", "));
}

class LoopbackSource final : public AudioSource {
public:
    bool is_live() const override { return true; }
    const char* playback_device() const override { return kPlaybackDevice; }

    void start(uint32_t channels, Pipeline::ErrorHandler on_error) override {
        channels_ = channels;
        on_error_ = std::move(on_error);
        stopping_.clear();
        thread_ = std::thread([this] { follow_players(); });
    }

    void stop() override {
        stopping_.set();
        thread_.join();
    }

    std::vector<int16_t> read(std::chrono::nanoseconds timeout, GstClockTime clock_time) override {
        const std::shared_ptr<AudioSource> capture = capture_;
        return capture ? capture->read(timeout, clock_time) : std::vector<int16_t>();
    }

private:
    void follow_players() {
        while (!wait_readable(stopping_.fd(), kPlayerCheckPeriod)) {
            // The player's format is fixed once its device is prepared.
            const std::string state = read_playback_field("status", "state");
            if (state.empty() || state == "OPEN")
                close_capture();
            else if (state != "SETUP" && !capture_.load() && !failed_)
                open_capture();
        }
        close_capture();
    }

    void open_capture() {
        const int channels =
            parse_number<uint8_t>(read_playback_field("hw_params", "channels")).value_or(0);
        kAudioLog.debug("a program is playing {} channels to the card", channels);
        // For a surround stream, alsasrc takes the channels to be in ALSA's order.
        auto opened = PipelineSource::open_alsa(
            kCaptureDevice, channels_ == kStereo ? describe_downmix(channels) : "");
        if (!opened)
            return failed(opened.error());
        (*opened)->start(channels_, [this](const Error& error) { failed(error); });
        capture_ = std::move(*opened);
    }

    void close_capture() {
        if (const auto capture = capture_.exchange(nullptr))
            capture->stop();
    }

    void failed(const Error& error) {
        if (!failed_.exchange(true))
            on_error_(error);
    }

    uint32_t channels_ = kStereo;
    Pipeline::ErrorHandler on_error_;
    std::atomic<bool> failed_ = false;
    std::atomic<std::shared_ptr<AudioSource>> capture_;
    const Event stopping_;
    std::thread thread_;
};

}  // namespace

AudioSource::Opened open_loopback_source() {
    if (!has_loopback_card())
        return fail(
            "there is no sound card Castport; load it with `modprobe snd-aloop id=Castport`",
            ENODEV);
    // A missing element or permission should be reported now, and not when something first plays.
    if (const auto trial = PipelineSource::open_alsa(kCaptureDevice); !trial)
        return fail(trial.error());
    return std::make_unique<LoopbackSource>();
}

}  // namespace castport::driver
