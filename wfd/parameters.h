// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"
#include "wfd/mode.h"

// The parameters in RTSP bodies, as plain values with the same fields as the text.
namespace castport::wfd {

constexpr size_t kMaxParameters = 512;  // lines in a body
constexpr size_t kMaxListEntries = 64;  // codecs in a line
constexpr size_t kMaxEdidBlocks = 256;

namespace parameter {
constexpr std::string_view kAudioCodecs = "wfd_audio_codecs";
constexpr std::string_view kAudioCodecs2 = "wfd2_audio_codecs";
constexpr std::string_view kClientRtpPorts = "wfd_client_rtp_ports";
constexpr std::string_view kConnectorType = "wfd_connector_type";
constexpr std::string_view kContentProtection = "wfd_content_protection";
constexpr std::string_view kDisplayEdid = "wfd_display_edid";
constexpr std::string_view kFormatChangeTiming = "wfd_av_format_change_timing";
constexpr std::string_view kFriendlyName = "intel_friendly_name";
constexpr std::string_view kIdrRequest = "wfd_idr_request";
constexpr std::string_view kIdrRequestCapability = "wfd_idr_request_capability";
constexpr std::string_view kManufacturer = "intel_sink_manufacturer_name";
constexpr std::string_view kModel = "intel_sink_model_name";
constexpr std::string_view kPresentationUrl = "wfd_presentation_URL";
constexpr std::string_view kStandby = "wfd_standby";
constexpr std::string_view kStandbyCapability = "wfd_standby_resume_capability";
constexpr std::string_view kTriggerMethod = "wfd_trigger_method";
constexpr std::string_view kVideoFormats = "wfd_video_formats";
constexpr std::string_view kVideoFormats2 = "wfd2_video_formats";
}  // namespace parameter

// A text/parameters body: lines of "name: value" or of a bare name, in order.
class Parameters {
public:
    struct Line {
        std::string name;
        std::string value;  // empty for a bare name
    };

    // If a name appears twice, the last value wins.
    static Result<Parameters> parse(std::string_view body);
    std::string to_string() const;

    // Names match in any letter case.
    std::optional<std::string_view> get(std::string_view name) const;
    Parameters& set(std::string_view name, std::string_view value = {});
    const std::vector<Line>& lines() const { return lines_; }

private:
    std::vector<Line> lines_;
};

// One H.264 entry of wfd_video_formats or wfd2_video_formats.
struct VideoCodec {
    uint16_t profiles = 0;  // a bit for each Profile
    uint16_t levels = 0;    // a bit for each Level
    ModeMasks modes;
    uint8_t latency_5ms = 0;
    uint16_t min_slice_macroblocks = 0;  // 0: one slice a picture only
    // Bits 9:0 hold the maximum slice count minus 1, and bits 12:10 hold the maximum size ratio
    // between slices.
    uint16_t slice_parameters = 0;
    uint8_t frame_rate_control = 0;
    uint16_t max_width = 0;  // 0: not stated
    uint16_t max_height = 0;
    Release release = Release::R1;

    bool operator==(const VideoCodec&) const = default;
};

// wfd_video_formats or wfd2_video_formats; "none" has no codecs.
struct VideoFormats {
    uint8_t native = 0;
    bool preferred_display_mode = false;
    std::vector<VideoCodec> codecs;

    // A malformed entry is skipped, provided that another entry is valid.
    static Result<VideoFormats> parse(std::string_view value);
    // Also skips entries for codecs other than H.264.
    static Result<VideoFormats> parse_r2(std::string_view value);
    // Uses the syntax of the first entry's release.
    std::string to_string() const;
    bool operator==(const VideoFormats&) const = default;
};

enum class AudioCodec : uint8_t { Lpcm, Aac, Ac3 };
std::string_view to_string(AudioCodec codec);

// wfd_audio_codecs; "none" has no entries.
struct AudioCodecs {
    struct Entry {
        AudioCodec codec = AudioCodec::Lpcm;
        uint32_t modes = 0;
        uint8_t latency_5ms = 0;

        bool operator==(const Entry&) const = default;
    };
    std::vector<Entry> entries;

    // Unknown codecs are skipped.
    static Result<AudioCodecs> parse(std::string_view value);
    std::string to_string() const;
    bool operator==(const AudioCodecs&) const = default;
};

// wfd_client_rtp_ports
struct ClientRtpPorts {
    uint16_t primary = 0;
    uint16_t secondary = 0;  // a coupled sink's RTP port; not RTCP

    static Result<ClientRtpPorts> parse(std::string_view value);
    std::string to_string() const;
    bool operator==(const ClientRtpPorts&) const = default;
};

// wfd_display_edid. The bytes come unchecked from the sink, so call validate_edid() before using
// them.
struct DisplayEdid {
    // True with no bytes means "0000 none": the sink has no EDID at present.
    bool supported = false;
    std::vector<uint8_t> bytes;

    static Result<DisplayEdid> parse(std::string_view value);
    std::string to_string() const;
    bool operator==(const DisplayEdid&) const = default;
};

// wfd_connector_type. Reserved values are kept as they are.
enum class ConnectorType : uint8_t {
    Vga = 0,
    SVideo = 1,
    Composite = 2,
    Component = 3,
    Dvi = 4,
    Hdmi = 5,
    Miracast = 7,
    JapaneseD = 8,
    Sdi = 9,
    DisplayPort = 10,
    Udi = 12,
    Other = 255,
};
// An empty optional stands for "none".
Result<std::optional<ConnectorType>> parse_connector_type(std::string_view value);
std::string format_connector_type(std::optional<ConnectorType> type);

// wfd_av_format_change_timing: when a new format starts, on the stream's 33-bit 90 kHz clock.
struct FormatChangeTiming {
    uint64_t pts = 0;
    uint64_t dts = 0;

    static Result<FormatChangeTiming> parse(std::string_view value);
    std::string to_string() const;
    bool operator==(const FormatChangeTiming&) const = default;
};

}  // namespace castport::wfd
