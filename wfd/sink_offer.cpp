// SPDX-License-Identifier: MIT
#include <vector>

#include "wfd/edid.h"
#include "wfd/sink_session.h"

namespace castport::wfd {

Parameters default_sink_offer(std::string_view name) {
    constexpr Mode kNative{1920, 1080, 60};
    constexpr uint8_t kNativeField = 0x40;
    constexpr uint16_t kUpToFourSlices = 3;
    constexpr uint64_t kAll = ~uint64_t{0};

    VideoCodec codec{.levels = 1 << static_cast<int>(Level::L4_2),
                     .min_slice_macroblocks = 1,
                     .slice_parameters = kUpToFourSlices};
    std::vector<Mode> modes{kNative};
    for (const Mode& mode : ModeMasks{kAll, kAll, kAll}.modes()) {
        if (!mode.interlaced && level_allows(Level::L4_2, mode)) {
            codec.modes.add(mode);
            modes.push_back(mode);
        }
    }
    VideoFormats video{.native = kNativeField};
    for (const Profile profile : {Profile::ConstrainedBaseline, Profile::ConstrainedHigh}) {
        codec.profiles = 1 << static_cast<int>(profile);
        video.codecs.push_back(codec);
    }
    const AudioCodecs audio{
        {kLpcmStereo.to_parameter().entries.front(), kAacStereo.to_parameter().entries.front()}};

    Parameters offer;
    offer.set(parameter::kVideoFormats, video.to_string())
        .set(parameter::kAudioCodecs, audio.to_string())
        .set(parameter::kContentProtection, "none")
        .set(parameter::kDisplayEdid, DisplayEdid{true, build_edid(name, modes)}.to_string())
        .set(parameter::kConnectorType, format_connector_type(ConnectorType::Hdmi))
        .set(parameter::kStandbyCapability, "supported")
        .set(parameter::kIdrRequestCapability, "1")
        .set(parameter::kFriendlyName, name);
    return offer;
}

}  // namespace castport::wfd
