// SPDX-License-Identifier: MIT
#include "userspace/driver/media/stream_timing.h"

#include <algorithm>

namespace castport::driver {
namespace {

using namespace std::chrono_literals;

constexpr StreamTiming::Time kGameLimit = 25ms;
constexpr StreamTiming::Time kWorkLimit = 50ms;
constexpr StreamTiming::Time kMaxWorkTrail = 70ms;
constexpr StreamTiming::Time kVideoLead = 200ms;
// A sink reckons the PCR from the last one that it received, which was a little late.
constexpr StreamTiming::Time kJitterMargin = 500us;

}  // namespace

// The pacer's grid time is usually within half a period of the capture, so the lead is half a
// period below the limit. Only a frame that comes early is then moved off the grid. That frame
// stays inside its own period, so no period has two pictures.
StreamTiming StreamTiming::choose(const Settings& settings, uint32_t refresh_hz,
                                  Time min_audio_lead) {
    if (settings.pts_lead || settings.latency == LatencyProfile::Video) {
        const Time lead =
            std::max(settings.pts_lead ? Time(*settings.pts_lead) : kVideoLead, min_audio_lead);
        return {.video_lead = lead, .audio_lead = lead};
    }
    const bool game = settings.latency == LatencyProfile::Game;
    const Time limit = game ? kGameLimit : kWorkLimit;
    const Time lead =
        std::chrono::floor<std::chrono::milliseconds>(limit - Time(500ms) / refresh_hz - 1ms);
    const Time audio_lead = std::max(lead, min_audio_lead);
    return {.video_lead = lead,
            .max_video_lead = limit - kJitterMargin,
            .audio_lead = game ? audio_lead : std::min(audio_lead, lead + kMaxWorkTrail)};
}

}  // namespace castport::driver
