// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <vector>

#include "userspace/driver/media/pipeline.h"

namespace castport::driver {

// Sound from GStreamer, as 16-bit stereo at 48 kHz. The source has its own pipeline, so that the
// stream goes on if the source ends or fails.
class AudioSource {
public:
    using Opened = Result<std::unique_ptr<AudioSource>>;

    // These functions preroll the source without starting it, so that a bad source fails early.
    static Opened open(const std::string& description);
    static Opened open_alsa(const std::string& device);
    // Captures what is played to Castport's own snd-aloop card.
    static Opened open_loopback();

    // A live source delivers samples at its own pace. Any other source waits until it is read.
    bool is_live() const { return live_; }

    // `on_error` is called at most once, on any thread, and not after stop().
    void start(Pipeline::ErrorHandler on_error);
    void stop();
    // Returns no samples if the timeout passes. Once the source has ended, returns immediately.
    std::vector<int16_t> read(std::chrono::nanoseconds timeout);

private:
    AudioSource() = default;
    static Opened open(const std::string& description, const char* device);
    Result<> prepare();
    void failed(const Error& error);
    GstElement* bin() const { return GST_ELEMENT_PARENT(sink_); }

    std::mutex lock_;  // guards `error_` and `on_error_`
    std::optional<Error> error_;
    Pipeline::ErrorHandler on_error_;
    std::condition_variable has_error_;

    bool live_ = false;
    GstElement* sink_ = nullptr;
    std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace castport::driver
