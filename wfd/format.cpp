// SPDX-License-Identifier: MIT
#include "wfd/format.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

namespace castport::wfd {
namespace {

// H.264, table A-1.
struct LevelLimits {
    std::string_view name;
    uint8_t idc;
    uint32_t macroblocks_per_second;
    uint32_t macroblocks_per_picture;
    uint32_t baseline_kbps;
};
constexpr auto kLevels = std::to_array<LevelLimits>({
    {"3.1", 31, 108000, 3600, 14000},
    {"3.2", 32, 216000, 5120, 20000},
    {"4", 40, 245760, 8192, 20000},
    {"4.1", 41, 245760, 8192, 50000},
    {"4.2", 42, 522240, 8704, 50000},
    {"5", 50, 589824, 22080, 135000},
    {"5.1", 51, 983040, 36864, 240000},
    {"5.2", 52, 2073600, 36864, 240000},
});
constexpr uint16_t kHighWithCabac = 1U << 2;

struct AudioMode {
    AudioFormat format;
    uint32_t mask;
};
constexpr auto kAudioModes = std::to_array<AudioMode>({
    {{AudioCodec::Lpcm, 44100, 2}, 1},
    {{AudioCodec::Lpcm, 48000, 2}, 2},
    {{AudioCodec::Aac, 48000, 2}, 1},
    {{AudioCodec::Aac, 48000, 4}, 2},
    {{AudioCodec::Aac, 48000, 6}, 4},
    {{AudioCodec::Aac, 48000, 8}, 8},
    {{AudioCodec::Ac3, 48000, 2}, 1},
    {{AudioCodec::Ac3, 48000, 4}, 2},
    {{AudioCodec::Ac3, 48000, 6}, 4},
});

constexpr int kSliceRatioShift = 10;

const LevelLimits& limits_of(Level level) {
    return kLevels.at(static_cast<size_t>(level));
}

uint32_t macroblocks(uint32_t pixels) {
    return (pixels + 15) / 16;
}

uint32_t max_slices(const VideoCodec& codec) {
    return codec.min_slice_macroblocks == 0 ? 1 : (codec.slice_parameters & 0x3ffU) + 1;
}

uint32_t smallest_slice(const Mode& mode, uint32_t slices) {
    return macroblocks(mode.height) / slices * macroblocks(mode.width);
}

// The size of the largest slice divided by the size of the smallest, rounded up.
uint32_t slice_ratio(const Mode& mode, uint32_t slices) {
    return macroblocks(mode.height) % slices == 0 ? 1 : 2;
}

}  // namespace

std::string_view to_string(Profile profile) {
    return profile == Profile::ConstrainedHigh ? "CHP" : "CBP";
}

std::string_view to_string(Level level) {
    return limits_of(level).name;
}

uint8_t level_idc(Level level) {
    return limits_of(level).idc;
}

bool level_allows(Level level, const Mode& mode) {
    const uint64_t size = uint64_t{macroblocks(mode.width)} * macroblocks(mode.height);
    const uint64_t rate = size * mode.refresh_hz / (mode.interlaced ? 2 : 1);
    return size <= limits_of(level).macroblocks_per_picture &&
           rate <= limits_of(level).macroblocks_per_second;
}

uint32_t max_bitrate_kbps(Profile profile, Level level) {
    const uint32_t baseline = limits_of(level).baseline_kbps;
    return profile == Profile::ConstrainedHigh ? baseline * 5 / 4 : baseline;
}

bool offers(const VideoCodec& codec, Profile profile) {
    const bool with_cabac = profile == Profile::ConstrainedHigh && codec.release == Release::R2;
    return (codec.profiles &
            (1U << static_cast<int>(profile) | (with_cabac ? kHighWithCabac : 0))) != 0;
}

Level level_for(const Mode& mode) {
    Level level = Level::L3_1;
    while (level != Level::L5_2 && !level_allows(level, mode))
        level = static_cast<Level>(static_cast<int>(level) + 1);
    return level;
}

Level highest_level(const VideoCodec& codec) {
    // A sink that names only levels above our table can also decode the table's highest level.
    const unsigned table = codec.release == Release::R1 ? 0x1f : 0xff;
    const unsigned known =
        codec.levels > table && (codec.levels & table) == 0 ? table : codec.levels & table;
    return static_cast<Level>(std::bit_width(known | 1U) - 1);
}

uint32_t allowed_slices(const VideoCodec& codec, const Mode& mode, uint32_t limit) {
    const uint32_t ratio = codec.slice_parameters >> kSliceRatioShift & 7;
    for (uint32_t slices = std::min(limit, max_slices(codec)); slices > 1; --slices) {
        if (smallest_slice(mode, slices) >= codec.min_slice_macroblocks &&
            (ratio == 0 || slice_ratio(mode, slices) <= ratio))
            return slices;
    }
    return 1;
}

VideoFormat VideoFormat::of(const VideoCodec& codec, const Mode& mode, Profile profile,
                            uint32_t max_slices) {
    // Above level 4.2, name only the level that the mode needs. A higher level would cost the
    // decoder memory.
    return {.mode = mode,
            .profile = profile,
            .level = std::min(highest_level(codec), std::max(Level::L4_2, level_for(mode))),
            .slices = allowed_slices(codec, mode, max_slices),
            .release = codec.release,
            .uses_cabac_bit = (codec.profiles >> static_cast<int>(profile) & 1) == 0};
}

Result<VideoFormat> VideoFormat::chosen_in(const Parameters& m4) {
    const auto r2 = m4.get(parameter::kVideoFormats2);
    return (r2 ? VideoFormats::parse_r2(*r2)
               : VideoFormats::parse(m4.get(parameter::kVideoFormats).value_or("")))
        .and_then(from);
}

Result<VideoFormat> VideoFormat::from(const VideoFormats& parameter) {
    if (parameter.codecs.size() != 1)
        return fail("it does not name exactly one video codec");
    const VideoCodec& codec = parameter.codecs.front();
    const auto modes = codec.modes.modes(codec.release);
    if (modes.size() != 1)
        return fail("it does not name exactly one mode");
    const bool high = offers(codec, Profile::ConstrainedHigh);
    if (high == offers(codec, Profile::ConstrainedBaseline) || !std::has_single_bit(codec.profiles))
        return fail("it does not name exactly one profile");
    if (!std::has_single_bit(codec.levels))
        return fail("it does not name exactly one level");
    return VideoFormat{
        modes.front(),        high ? Profile::ConstrainedHigh : Profile::ConstrainedBaseline,
        highest_level(codec), max_slices(codec),
        codec.release,        codec.profiles == kHighWithCabac};
}

VideoFormats VideoFormat::to_parameter() const {
    VideoCodec codec{.profiles = static_cast<uint16_t>(
                         uses_cabac_bit ? kHighWithCabac : 1U << static_cast<int>(profile)),
                     .levels = static_cast<uint16_t>(1U << static_cast<int>(level)),
                     .release = release};
    codec.modes.add(mode, release);
    if (slices > 1) {
        codec.min_slice_macroblocks = smallest_slice(mode, slices);
        codec.slice_parameters = (slices - 1) | slice_ratio(mode, slices) << kSliceRatioShift;
    }
    return {.codecs = {codec}};
}

std::string VideoFormat::to_string() const {
    return fmt::format("{} {} level {}, {} slice{}{}", mode.to_string(), wfd::to_string(profile),
                       wfd::to_string(level), slices, slices == 1 ? "" : "s",
                       release == Release::R2 ? ", R2" : "");
}

std::vector<AudioFormat> AudioFormat::all_in(const AudioCodecs& parameter) {
    std::vector<AudioFormat> formats;
    for (const auto& entry : parameter.entries) {
        for (const auto& [format, mask] : kAudioModes) {
            if (format.codec == entry.codec && (entry.modes & mask) != 0)
                formats.push_back(format);
        }
    }
    return formats;
}

AudioCodecs AudioFormat::to_parameter() const {
    for (const auto& [format, mask] : kAudioModes) {
        if (format == *this)
            return {.entries = {{codec, mask}}};
    }
    return {};
}

std::string AudioFormat::to_string() const {
    return fmt::format("{} {} Hz, {} channels", wfd::to_string(codec), rate_hz, channels);
}

}  // namespace castport::wfd
