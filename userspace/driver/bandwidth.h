// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "wfd/format.h"

// Conversions between a link's bit rate, the video's bit rate and the modes that they can carry.
namespace castport::driver {

// A link that cannot carry this mode is too slow for a desktop.
constexpr wfd::Mode kSmallestUsefulMode{1024, 768, 30};

// The picture breaks up on some TVs at rates well below the limit of their H.264 level.
constexpr uint32_t kDefaultVideoKbps = 8000;

// Below a twentieth of a bit for each pixel, scrolling text is unreadable.
constexpr uint64_t kMaxPixelsPerBit = 20;
constexpr uint32_t min_video_kbps(const wfd::Mode& mode) {
    return static_cast<uint32_t>(uint64_t{mode.width} * mode.height * mode.refresh_hz /
                                 kMaxPixelsPerBit / 1000);
}

// The share of a link's rate that is left after the packet headers.
constexpr uint64_t kPayloadPercent = 92;

constexpr uint64_t audio_kbps(const std::optional<wfd::AudioFormat>& audio) {
    return !audio ? 0 : audio->codec == wfd::AudioCodec::Lpcm ? 1600 : 80 * audio->channels;
}

// The rate that is left for video after audio and packet headers. A link rate of 0 means unknown,
// and sets no limit.
constexpr uint32_t video_budget_kbps(uint64_t link_bit_rate,
                                     const std::optional<wfd::AudioFormat>& audio) {
    constexpr uint64_t kUnlimited = std::numeric_limits<uint32_t>::max();
    if (link_bit_rate == 0)
        return kUnlimited;
    const uint64_t payload_kbps = link_bit_rate / 1000 * kPayloadPercent / 100;
    return static_cast<uint32_t>(
        std::min(payload_kbps - std::min(payload_kbps, audio_kbps(audio)), kUnlimited));
}

// The inverse of video_budget_kbps(): the link rate that this video rate needs.
constexpr uint64_t bit_rate_for(uint32_t video_kbps, const std::optional<wfd::AudioFormat>& audio) {
    return (video_kbps + audio_kbps(audio)) * 1000 * 100 / kPayloadPercent;
}

}  // namespace castport::driver
