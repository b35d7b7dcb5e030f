// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <memory>
#include <vector>

#include "userspace/driver/media/channels.h"
#include "userspace/driver/media/pipeline.h"

namespace castport::driver {

// Sound, as interleaved 16-bit samples at 48 kHz.
class AudioSource {
public:
    using Opened = Result<std::unique_ptr<AudioSource>>;

    virtual ~AudioSource() = default;

    // A live source delivers samples at its own pace. Any other source waits until it is read.
    virtual bool is_live() const = 0;
    // The ALSA device whose playback this source captures, or an empty string.
    virtual const char* playback_device() const { return ""; }
    virtual bool has_surround() const { return false; }

    // `channels` is kStereo or kSurround, whatever the source has. `on_error` is called at most
    // once, on any thread, and not after stop().
    virtual void start(uint32_t channels, Pipeline::ErrorHandler on_error) = 0;
    virtual void stop() = 0;
    // Returns no samples if the timeout passes. Returns at once if no samples can come.
    // Samples that are not live will be heard with the picture that is committed at `clock_time`.
    virtual std::vector<int16_t> read(std::chrono::nanoseconds timeout,
                                      GstClockTime clock_time) = 0;
};

}  // namespace castport::driver
