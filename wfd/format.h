// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "wfd/parameters.h"

// A session's video and audio formats, and how M4 expresses them.
namespace castport::wfd {

// The values are bit numbers in VideoCodec::profiles and VideoCodec::levels.
enum class Profile : uint8_t { ConstrainedBaseline, ConstrainedHigh };
enum class Level : uint8_t { L3_1, L3_2, L4, L4_1, L4_2, L5, L5_1, L5_2 };

std::string_view to_string(Profile profile);  // "CBP", "CHP"
std::string_view to_string(Level level);      // "3.1"
uint8_t level_idc(Level level);               // H.264's number: 31 for level 3.1
// Whether H.264 allows the mode's picture size and macroblock rate at this level.
bool level_allows(Level level, const Mode& mode);
uint32_t max_bitrate_kbps(Profile profile, Level level);

// Whether the entry supports the profile. R2's High profile with CABAC counts as Constrained High,
// because it includes CAVLC.
bool offers(const VideoCodec& codec, Profile profile);
// The lowest level that allows the mode.
Level level_for(const Mode& mode);
// An entry that names no level supports the mandatory level, 3.1.
Level highest_level(const VideoCodec& codec);
// The largest number of slices, up to `limit`, that the entry allows in this mode. Slices consist
// of whole macroblock rows.
uint32_t allowed_slices(const VideoCodec& codec, const Mode& mode, uint32_t limit);

struct VideoFormat {
    Mode mode;
    Profile profile = Profile::ConstrainedBaseline;
    Level level = Level::L3_1;
    uint32_t slices = 1;  // per picture; their heights differ by at most one row
    Release release = Release::R1;
    bool uses_cabac_bit = false;  // the sink offers High only with CABAC, so M4 names that

    uint32_t max_bitrate_kbps() const { return wfd::max_bitrate_kbps(profile, level); }
    // False if the sink offers this mode although its stated level is too low for it.
    bool within_level() const { return level_allows(level, mode); }

    // `codec` must offer the profile.
    static VideoFormat of(const VideoCodec& codec, const Mode& mode, Profile profile,
                          uint32_t max_slices);
    // Fails unless the parameter names exactly one mode, profile and level.
    static Result<VideoFormat> from(const VideoFormats& parameter);
    // The format that a source has chosen in its M4.
    static Result<VideoFormat> chosen_in(const Parameters& m4);
    VideoFormats to_parameter() const;
    std::string to_string() const;  // "1280x720@30 CBP level 3.1, 1 slice"
    bool operator==(const VideoFormat&) const = default;
};

struct AudioFormat {
    AudioCodec codec = AudioCodec::Lpcm;
    uint32_t rate_hz = 48000;
    uint32_t channels = 2;

    // Every format that the parameter's mode bits name.
    static std::vector<AudioFormat> all_in(const AudioCodecs& parameter);
    AudioCodecs to_parameter() const;
    std::string to_string() const;  // "LPCM 48000 Hz, 2 channels"
    bool operator==(const AudioFormat&) const = default;
};

constexpr AudioFormat kLpcmStereo{AudioCodec::Lpcm};  // mandatory for every sink with audio
constexpr AudioFormat kAacStereo{AudioCodec::Aac};
constexpr AudioFormat kAacSurround{AudioCodec::Aac, 48000, 6};

struct Format {
    VideoFormat video;
    std::optional<AudioFormat> audio;

    bool operator==(const Format&) const = default;
};

}  // namespace castport::wfd
