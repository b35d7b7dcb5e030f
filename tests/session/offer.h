// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "wfd/edid.h"
#include "wfd/format.h"

namespace castport::test {

constexpr wfd::Mode kSmall{640, 360, 60};
constexpr wfd::Mode kVga{640, 480, 60};

// An M3 reply for castport-sink's --m3.
struct Offer {
    std::vector<wfd::Mode> modes{kSmall};
    uint16_t slices = 1;
    std::string audio = "AAC 00000001 00";
    std::string more;  // further lines of the reply, each with its line ending

    std::string text() const {
        wfd::VideoCodec codec{.profiles = 1,
                              .levels = 1 << static_cast<int>(wfd::Level::L4_2),
                              .min_slice_macroblocks = static_cast<uint16_t>(slices > 1 ? 1 : 0),
                              .slice_parameters = static_cast<uint16_t>(slices - 1)};
        for (const wfd::Mode& mode : modes)
            codec.modes.add(mode);
        return "wfd_video_formats: " + wfd::VideoFormats{.codecs = {codec}}.to_string() +
               "\nwfd_audio_codecs: " + audio + "\n" + more;
    }
};

inline std::string edid_line(const std::vector<wfd::Mode>& modes) {
    return "wfd_display_edid: " +
           wfd::DisplayEdid{true, wfd::build_edid("Test TV", modes)}.to_string() + "\n";
}

}  // namespace castport::test
