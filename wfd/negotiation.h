// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "wfd/capabilities.h"
#include "wfd/format.h"

namespace castport::wfd {

// What the source can produce. Lists are in its order of preference.
struct SourceLimits {
    uint32_t max_width = 4096;
    uint32_t max_height = 2160;
    uint64_t max_pixels_per_second = UINT64_MAX;  // that the encoder keeps up with
    // Faster modes are offered, but come after the others: the bit rate is too low for them.
    uint64_t preferred_pixels_per_second = UINT64_MAX;
    uint32_t max_slices = 4;
    std::vector<Profile> profiles{Profile::ConstrainedBaseline, Profile::ConstrainedHigh};
    std::vector<AudioFormat> audio{kLpcmStereo, kAacStereo};
    Release latest_release = Release::R2;
    bool obeys_max_size = false;
};

// One format for each progressive mode that both ends support, best first: modes that the sink's
// level carries; then 16:9 ones of 720 lines or more, and the size of the EDID's preferred timing;
// then the larger, up to that size and 1920x1080, with low rates counting for less; then the one
// with more pixels a second. The sink's native mode and, as a rule, its largest size are ignored,
// since real sinks contradict their own masks with them. Where both lines give a mode, R1's is
// taken. Fails, saying why, rather than return an empty list.
Result<std::vector<VideoFormat>> negotiate_video(const SinkCapabilities& sink,
                                                 const SourceLimits& source);

// The source's first format that the sink offers, or nothing if they share none. A sink that states
// no format is taken to have the mandatory one, LPCM.
std::optional<AudioFormat> negotiate_audio(const SinkCapabilities& sink,
                                           const SourceLimits& source);

}  // namespace castport::wfd
