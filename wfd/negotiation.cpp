// SPDX-License-Identifier: MIT
#include "wfd/negotiation.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "wfd/edid.h"

namespace castport::wfd {
namespace {

// TVs stretch other shapes. The tolerance admits 1360x768 and 1366x768.
bool is_widescreen_hd(const Mode& mode) {
    const uint32_t percent = mode.width * 9 * 100 / (mode.height * 16);
    return mode.height >= 720 && percent >= 99 && percent <= 100;
}

uint64_t pixels_per_second(const Mode& mode) {
    return uint64_t{mode.width} * mode.height * mode.refresh_hz;
}

bool is_possible(const Mode& mode, const VideoCodec& codec, const SourceLimits& source) {
    const bool too_large_for_sink =
        source.obeys_max_size && codec.max_width != 0 &&
        (mode.width > codec.max_width || mode.height > codec.max_height);
    return !mode.interlaced && !too_large_for_sink && mode.width <= source.max_width &&
           mode.height <= source.max_height &&
           pixels_per_second(mode) <= source.max_pixels_per_second;
}

// Scores are capped here, so among larger modes only the pixel rate decides.
constexpr uint32_t kFullHdPixels = 1920 * 1080;

// The weight of a mode's pixel count at its refresh rate. With these weights 1080p30 beats 720p60,
// which beats both 1366x768 at 30 Hz and 1080p24.
uint32_t smoothness_percent(const Mode& mode) {
    return mode.refresh_hz >= 50 ? 100 : mode.refresh_hz >= 30 ? 70 : 40;
}

// A preferred timing below 720 lines is a placeholder and does not describe a real panel.
std::optional<MonitorTiming> panel_of(const SinkCapabilities& sink) {
    const auto preferred = edid_preferred_timing(sink.edid.bytes);
    return preferred && preferred->height >= 720 ? preferred : std::nullopt;
}

auto rank(const VideoFormat& format, const SourceLimits& source,
          const std::optional<MonitorTiming>& panel) {
    const Mode& mode = format.mode;
    const bool fits_panel = panel && mode.width == panel->width && mode.height == panel->height;
    const uint32_t pixels = mode.width * mode.height;
    const uint32_t visible = panel ? std::min(pixels, panel->width * panel->height) : pixels;
    const uint32_t score = std::min(visible * smoothness_percent(mode) / 100, kFullHdPixels);
    return std::tuple(
        format.within_level(), pixels_per_second(mode) <= source.preferred_pixels_per_second,
        is_widescreen_hd(mode) || fits_panel, score, fits_panel, pixels_per_second(mode));
}

// If the list already has a format for this mode, that format stays, unless only the new format is
// within its level.
void add(std::vector<VideoFormat>& formats, const VideoFormat& format) {
    const auto same = std::find_if(formats.begin(), formats.end(),
                                   [&](const auto& other) { return other.mode == format.mode; });
    if (same == formats.end())
        formats.push_back(format);
    else if (format.within_level() && !same->within_level())
        *same = format;
}

void add_offers(std::vector<VideoFormat>& formats, const SinkCapabilities& sink,
                const SourceLimits& source, Release release, Profile profile) {
    for (const auto& codec : sink.video.codecs) {
        if (codec.release != release || !offers(codec, profile))
            continue;
        for (const Mode& mode : codec.modes.modes(release)) {
            if (is_possible(mode, codec, source))
                add(formats, VideoFormat::of(codec, mode, profile, source.max_slices));
        }
    }
}

std::string why_nothing_fits(const SinkCapabilities& sink, const SourceLimits& source) {
    for (const auto& problem : sink.problems) {
        if (problem.starts_with(parameter::kVideoFormats) ||
            problem.starts_with(parameter::kVideoFormats2))
            return "the TV's " + problem;
    }
    if (sink.video.codecs.empty())
        return "the TV offers no H.264 video format";
    for (const auto& codec : sink.video.codecs) {
        for (const Profile profile : source.profiles) {
            if (offers(codec, profile))
                return fmt::format("the TV offers no progressive mode of up to {}x{}",
                                   source.max_width, source.max_height);
        }
    }
    return "the TV offers no H.264 profile that the encoder supports";
}

}  // namespace

Result<std::vector<VideoFormat>> negotiate_video(const SinkCapabilities& sink,
                                                 const SourceLimits& source) {
    std::vector<VideoFormat> formats;
    for (const Release release : {Release::R1, source.latest_release}) {
        for (const Profile profile : source.profiles)
            add_offers(formats, sink, source, release, profile);
    }
    if (formats.empty())
        return fail("no common mode: " + why_nothing_fits(sink, source));
    const auto panel = panel_of(sink);
    std::stable_sort(formats.begin(), formats.end(), [&](const auto& a, const auto& b) {
        return rank(a, source, panel) > rank(b, source, panel);
    });
    return formats;
}

void prefer_rate(std::vector<VideoFormat>& formats, uint32_t rate_mhz) {
    if (formats.empty() || rate_mhz == 0)
        return;
    const Mode best = formats.front().mode;
    const auto suits = [&](const VideoFormat& format) {
        const Mode& mode = format.mode;
        const bool same_size = mode.width == best.width && mode.height == best.height;
        return mode.refresh_hz * 1000 % rate_mhz == 0 && format.within_level() &&
               pixels_per_second(mode) <= pixels_per_second(best) &&
               (same_size || is_widescreen_hd(mode));
    };
    const auto others = std::stable_partition(formats.begin(), formats.end(), suits);
    std::stable_sort(formats.begin(), others, [](const auto& a, const auto& b) {
        return std::pair(a.mode.height, b.mode.refresh_hz) >
               std::pair(b.mode.height, a.mode.refresh_hz);
    });
}

std::optional<AudioFormat> negotiate_audio(const SinkCapabilities& sink,
                                           const SourceLimits& source) {
    auto offered = AudioFormat::all_in(sink.audio);
    if (offered.empty())
        offered.push_back(kLpcmStereo);
    const auto found = std::find_first_of(source.audio.begin(), source.audio.end(), offered.begin(),
                                          offered.end());
    return found != source.audio.end() ? std::optional(*found) : std::nullopt;
}

}  // namespace castport::wfd
