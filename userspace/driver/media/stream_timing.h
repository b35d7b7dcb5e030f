// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <optional>

#include "userspace/lib/settings/settings.h"

namespace castport::driver {

// How long after their capture the sink is told to present pictures and sound.
struct StreamTiming {
    using Time = std::chrono::nanoseconds;

    // `min_audio_lead` is what the audio source and its encoder need.
    static StreamTiming choose(const Settings& settings, uint32_t refresh_hz, Time min_audio_lead);

    // The PTS of a picture that has this time on the pacer's grid, and is ready at `now`.
    Time picture_pts(Time grid_time, Time now) const {
        return max_video_lead ? std::min(grid_time + video_lead, now + *max_video_lead)
                              : grid_time + video_lead;
    }

    Time video_lead{};
    std::optional<Time> max_video_lead;  // of a picture's PTS over the PCR
    Time audio_lead{};
};

}  // namespace castport::driver
