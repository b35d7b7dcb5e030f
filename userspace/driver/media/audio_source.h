// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <vector>

#include "userspace/driver/media/pipeline.h"

namespace castport::driver {

// Sound from GStreamer, as 16-bit stereo at 48 kHz. It has a pipeline of its own, so that neither
// its end nor its failure touches the stream.
class AudioSource {
public:
    using Opened = Result<std::unique_ptr<AudioSource>>;

    // These go as far as they can without running the source, so as to fail early.
    static Opened open(const std::string& description);
    static Opened open_alsa(const std::string& device);
    // What is played to Castport's own snd-aloop card.
    static Opened open_loopback();

    // A live source has a pace of its own. Any other waits until it is read.
    bool is_live() const { return live_; }

    // `on_error` is called at most once, on any thread, and not after stop().
    void start(Pipeline::ErrorHandler on_error);
    void stop();
    // Empty if nothing comes in time, and at once if the source has ended.
    std::vector<int16_t> read(std::chrono::nanoseconds timeout);

private:
    AudioSource() = default;
    static Opened open(const std::string& description, const char* device);
    Result<> prepare();
    void failed(const Error& error);
    GstElement* bin() const { return GST_ELEMENT_PARENT(sink_); }

    std::mutex lock_;  // guards the next two
    std::optional<Error> error_;
    Pipeline::ErrorHandler on_error_;
    std::condition_variable has_error_;

    bool live_ = false;
    GstElement* sink_ = nullptr;
    std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace castport::driver
