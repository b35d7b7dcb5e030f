// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <vector>

#include "userspace/driver/media/audio_source.h"

namespace castport::driver {

// Sound from GStreamer. The source has its own pipeline, so that the stream goes on if the source
// ends or fails.
class PipelineSource final : public AudioSource {
public:
    // These functions preroll the source without starting it, so that a bad source fails early.
    static Opened open(const std::string& description);
    // `filter` is empty, or elements that follow the device and start with " ! ".
    static Opened open_alsa(const std::string& device, const std::string& filter = "");

    bool is_live() const override { return live_; }
    bool has_surround() const override { return surround_; }
    void start(uint32_t channels, Pipeline::ErrorHandler on_error) override;
    void stop() override;
    std::vector<int16_t> read(std::chrono::nanoseconds timeout,
                              GstClockTime /*clock_time*/) override;

private:
    PipelineSource() = default;
    static Opened open(const std::string& description, const char* device);
    Result<> prepare();
    void choose_channels(GstEvent* event);
    void failed(const Error& error);
    GstElement* bin() const { return GST_ELEMENT_PARENT(sink_); }

    std::mutex lock_;  // guards `error_` and `on_error_`
    std::optional<Error> error_;
    Pipeline::ErrorHandler on_error_;
    std::condition_variable has_error_;

    bool live_ = false;
    std::atomic<bool> surround_ = false;
    uint32_t channels_ = kStereo;
    GstElement* channel_filter_ = nullptr;
    GstElement* sink_ = nullptr;
    std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace castport::driver
