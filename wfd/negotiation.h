// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "wfd/capabilities.h"
#include "wfd/format.h"

namespace castport::wfd {

// What the source can produce. Each list is in order of preference.
struct SourceLimits {
    uint32_t max_width = 4096;
    uint32_t max_height = 2160;
    uint64_t max_pixels_per_second = UINT64_MAX;  // the encoder's top speed
    // Modes above this pixel rate are still offered, but they rank below the others, because the
    // bit rate is too low for them.
    uint64_t preferred_pixels_per_second = UINT64_MAX;
    uint32_t max_slices = 4;
    std::vector<Profile> profiles{Profile::ConstrainedBaseline, Profile::ConstrainedHigh};
    std::vector<AudioFormat> audio{kLpcmStereo, kAacStereo};
    Release latest_release = Release::R2;
    bool obeys_max_size = false;
};

// Returns one format for each progressive mode that both ends support, best first. The criteria, in
// order of importance:
//   1. The sink's level allows the mode.
//   2. The mode is within preferred_pixels_per_second.
//   3. The mode is 16:9 with at least 720 lines, or has the size of the EDID's preferred timing.
//   4. More pixels, counted up to the preferred size and up to 1920x1080. Pixels count for less at
//      a low refresh rate.
//   5. The mode has the preferred size.
//   6. More pixels per second.
// The sink's native mode is ignored, and so is its maximum size unless obeys_max_size is set,
// because real sinks state values that contradict their own mode masks. If both the R1 and the R2
// line offer a mode, R1 is used. The list is never empty: the call fails with the reason instead.
Result<std::vector<VideoFormat>> negotiate_video(const SinkCapabilities& sink,
                                                 const SourceLimits& source);

// Moves to the front the formats whose refresh rate is a multiple of a film's rate, so that every
// picture is shown equally long. The tallest comes first, and then the slowest. Such a format must
// be 16:9 with at least 720 lines or have the size of the best format, and cost no more than that.
void prefer_rate(std::vector<VideoFormat>& formats, uint32_t rate_mhz);

// Returns the first of the source's formats that the sink offers, or nothing if they share none. A
// sink that states no format is assumed to support LPCM, which is mandatory.
std::optional<AudioFormat> negotiate_audio(const SinkCapabilities& sink,
                                           const SourceLimits& source);

}  // namespace castport::wfd
