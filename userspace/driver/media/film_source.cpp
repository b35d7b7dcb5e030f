// SPDX-License-Identifier: MIT
#include "userspace/driver/media/film_source.h"

#include "userspace/driver/media/audio_timeline.h"

namespace castport::driver {
namespace {

// Each read names its time, so the sound cannot drift from the picture.
class FilmSource final : public AudioSource {
public:
    FilmSource(const HostPort& host, uint32_t channels) : host_(host), film_channels_(channels) {}

    bool is_live() const override { return false; }
    bool has_surround() const override { return film_channels_ == kSurround; }
    void start(uint32_t channels, Pipeline::ErrorHandler /*on_error*/) override {
        channels_ = channels;
    }
    void stop() override {}

    std::vector<int16_t> read(std::chrono::nanoseconds /*timeout*/,
                              GstClockTime clock_time) override {
        std::vector<int16_t> samples(AudioTimeline::kBlock.count() * film_channels_);
        host_.read_film_sound(clock_time, samples, film_channels_);
        return remix(std::move(samples), film_channels_, channels_);
    }

private:
    const HostPort& host_;
    const uint32_t film_channels_;
    uint32_t channels_ = kStereo;
};

}  // namespace

std::unique_ptr<AudioSource> open_film_source(const HostPort& host) {
    const uint32_t channels = host.film().value_or(castport_film{}).channels;
    return channels != 0 ? std::make_unique<FilmSource>(host, channels) : nullptr;
}

}  // namespace castport::driver
