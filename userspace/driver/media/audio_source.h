// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <memory>
#include <vector>

#include "userspace/driver/media/pipeline.h"

namespace castport::driver {

// Sound, as 16-bit stereo at 48 kHz.
class AudioSource {
public:
    using Opened = Result<std::unique_ptr<AudioSource>>;

    virtual ~AudioSource() = default;

    // A live source delivers samples at its own pace. Any other source waits until it is read.
    virtual bool is_live() const = 0;
    // The ALSA device whose playback this source captures, or an empty string.
    virtual const char* playback_device() const { return ""; }

    // `on_error` is called at most once, on any thread, and not after stop().
    virtual void start(Pipeline::ErrorHandler on_error) = 0;
    virtual void stop() = 0;
    // Returns no samples if the timeout passes. Returns at once if no samples can come.
    virtual std::vector<int16_t> read(std::chrono::nanoseconds timeout) = 0;
};

}  // namespace castport::driver
