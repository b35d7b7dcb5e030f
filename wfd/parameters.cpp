// SPDX-License-Identifier: MIT
#include "wfd/parameters.h"

#include <fmt/format.h>

#include <array>
#include <span>

#include "userspace/lib/base/text.h"
#include "wfd/edid.h"

namespace castport::wfd {
namespace {

constexpr std::string_view kBlanks = " \t";
constexpr std::array<std::string_view, 3> kAudioCodecNames{"LPCM", "AAC", "AC3"};
constexpr uint8_t kH264 = 1;
// A 33-bit time fills the top of a 40-bit field.
constexpr int kTimeShift = 7;
constexpr uint64_t kTimeMask = (uint64_t{1} << 33) - 1;

bool is_none(std::string_view word) {
    return equals_ignoring_case(word, "none");
}

// Some sinks follow "none" with fields.
bool starts_with_none(std::string_view value) {
    return is_none(trim(value).substr(0, 4));
}

// Reads hexadecimal fields one by one. A field that is "none" or missing reads as 0.
class Fields {
public:
    explicit Fields(std::span<const std::string_view> words) : words_(words) {}

    template <typename T>
    T next() {
        if (words_.empty())
            return 0;
        const auto word = words_.front();
        words_ = words_.subspan(1);
        const auto value = parse_number<T>(word, 16);
        valid_ = valid_ && (value || is_none(word));
        return value.value_or(0);
    }
    size_t left() const { return words_.size(); }
    bool valid() const { return valid_; }

private:
    std::span<const std::string_view> words_;
    bool valid_ = true;
};

std::optional<VideoCodec> read_video_codec(Fields& fields, Release release) {
    constexpr size_t kFieldsUpToMasks = 5;
    if (fields.left() < kFieldsUpToMasks)
        return std::nullopt;
    VideoCodec codec{
        .profiles = fields.next<uint16_t>(),
        .levels = fields.next<uint16_t>(),
        .modes = {fields.next<uint64_t>(), fields.next<uint64_t>(), fields.next<uint64_t>()},
        .latency_5ms = fields.next<uint8_t>(),
        .min_slice_macroblocks = fields.next<uint16_t>(),
        .slice_parameters = fields.next<uint16_t>(),
        .frame_rate_control = fields.next<uint8_t>(),
        .release = release,
    };
    if (release == Release::R1) {
        codec.max_width = fields.next<uint16_t>();
        codec.max_height = fields.next<uint16_t>();
    }
    return fields.valid() ? std::optional(codec) : std::nullopt;
}

Result<std::vector<std::string_view>> split_list(std::string_view value) {
    auto entries = split(value, ",");
    if (entries.size() > kMaxListEntries)
        return fail(fmt::format("a list of more than {} entries", kMaxListEntries));
    return entries;
}

std::string size_or_none(uint16_t pixels) {
    return pixels != 0 ? fmt::format("{:04X}", pixels) : "none";
}

tl::unexpected<Error> malformed(std::string_view value) {
    return fail("the malformed value " + excerpt(value));
}

Result<VideoFormats> read_video_formats(std::string_view value, Release release) {
    VideoFormats formats;
    if (starts_with_none(value))
        return formats;
    const auto entries = split_list(value);
    if (!entries)
        return fail(entries.error());
    bool any_valid = false;
    for (size_t index = 0; index < entries->size(); ++index) {
        const auto words = split((*entries)[index], kBlanks);
        Fields fields(words);
        if (index == 0) {
            formats.native = fields.next<uint8_t>();
            formats.preferred_display_mode = release == Release::R1 && fields.next<uint8_t>() != 0;
        }
        const bool is_h264 = release == Release::R1 || fields.next<uint8_t>() == kH264;
        const auto codec = read_video_codec(fields, release);
        any_valid = any_valid || codec;
        if (codec && is_h264)
            formats.codecs.push_back(*codec);
    }
    if (!any_valid)
        return malformed(value);
    return formats;
}

std::string write_r2(const VideoFormats& formats) {
    std::string text = fmt::format("{:02X}", formats.native);
    for (const auto& codec : formats.codecs) {
        text += fmt::format(
            "{} {:02X} {:02X} {:04X} {:012X} {:012X} {:012X} {:02X} {:04X} {:04X} {:02X}",
            &codec == formats.codecs.data() ? "" : ",", kH264, codec.profiles, codec.levels,
            codec.modes.cea, codec.modes.vesa, codec.modes.handheld, codec.latency_5ms,
            codec.min_slice_macroblocks, codec.slice_parameters, codec.frame_rate_control);
    }
    return text + " 00";
}

}  // namespace

Result<Parameters> Parameters::parse(std::string_view body) {
    const auto lines = split(body, std::string_view("\r\n\0", 3));
    if (lines.size() > kMaxParameters)
        return fail(fmt::format("more than {} parameters", kMaxParameters));
    Parameters parameters;
    for (const auto line : lines) {
        const size_t colon = line.find(':');
        parameters.set(trim(line.substr(0, colon)),
                       colon == std::string_view::npos ? "" : trim(line.substr(colon + 1)));
    }
    return parameters;
}

std::string Parameters::to_string() const {
    std::string body;
    for (const auto& [name, value] : lines_)
        body += fmt::format("{}{}{}\r\n", name, value.empty() ? "" : ": ", value);
    return body;
}

std::optional<std::string_view> Parameters::get(std::string_view name) const {
    for (const auto& line : lines_) {
        if (equals_ignoring_case(line.name, name))
            return line.value;
    }
    return std::nullopt;
}

Parameters& Parameters::set(std::string_view name, std::string_view value) {
    for (auto& line : lines_) {
        if (equals_ignoring_case(line.name, name)) {
            line.value = value;
            return *this;
        }
    }
    lines_.push_back({std::string(name), std::string(value)});
    return *this;
}

Result<VideoFormats> VideoFormats::parse(std::string_view value) {
    return read_video_formats(value, Release::R1);
}

Result<VideoFormats> VideoFormats::parse_r2(std::string_view value) {
    return read_video_formats(value, Release::R2);
}

std::string VideoFormats::to_string() const {
    if (codecs.empty())
        return "none";
    if (codecs.front().release == Release::R2)
        return write_r2(*this);
    std::string text = fmt::format("{:02X} {:02X}", native, preferred_display_mode ? 1 : 0);
    for (const auto& codec : codecs) {
        text += fmt::format(
            "{} {:02X} {:02X} {:08X} {:08X} {:08X} {:02X} {:04X} {:04X} {:02X} {} {}",
            &codec == codecs.data() ? "" : ",", codec.profiles, codec.levels, codec.modes.cea,
            codec.modes.vesa, codec.modes.handheld, codec.latency_5ms, codec.min_slice_macroblocks,
            codec.slice_parameters, codec.frame_rate_control, size_or_none(codec.max_width),
            size_or_none(codec.max_height));
    }
    return text;
}

std::string_view to_string(AudioCodec codec) {
    return kAudioCodecNames.at(static_cast<size_t>(codec));
}

Result<AudioCodecs> AudioCodecs::parse(std::string_view value) {
    AudioCodecs codecs;
    if (starts_with_none(value))
        return codecs;
    const auto entries = split_list(value);
    if (!entries)
        return fail(entries.error());
    for (const auto text : *entries) {
        const auto words = split(text, kBlanks);
        for (const auto codec : {AudioCodec::Lpcm, AudioCodec::Aac, AudioCodec::Ac3}) {
            if (words.size() < 2 || !equals_ignoring_case(words[0], wfd::to_string(codec)))
                continue;
            Fields fields({words.begin() + 1, words.end()});
            const Entry entry{codec, fields.next<uint32_t>(), fields.next<uint8_t>()};
            if (fields.valid())
                codecs.entries.push_back(entry);
        }
    }
    if (codecs.entries.empty())
        return malformed(value);
    return codecs;
}

std::string AudioCodecs::to_string() const {
    std::string text;
    for (const auto& entry : entries) {
        text += fmt::format("{}{} {:08X} {:02X}", text.empty() ? "" : ", ",
                            wfd::to_string(entry.codec), entry.modes, entry.latency_5ms);
    }
    return text.empty() ? "none" : text;
}

Result<ClientRtpPorts> ClientRtpPorts::parse(std::string_view value) {
    std::vector<uint16_t> ports;
    for (const auto word : split(value, " \t;")) {
        if (word.find_first_not_of("0123456789") != std::string_view::npos)
            continue;
        const auto port = parse_number<uint16_t>(word);
        if (!port)
            return malformed(value);
        ports.push_back(*port);
    }
    if (ports.empty())
        return malformed(value);
    ports.resize(2);
    return ClientRtpPorts{ports[0], ports[1]};
}

std::string ClientRtpPorts::to_string() const {
    return fmt::format("RTP/AVP/UDP;unicast {} {} mode=play", primary, secondary);
}

Result<DisplayEdid> DisplayEdid::parse(std::string_view value) {
    if (starts_with_none(value))
        return DisplayEdid{};
    value = trim(value);
    const auto count = value.substr(0, value.find_first_of(kBlanks));
    const auto data = trim(value.substr(count.size()));
    // The block count is not compared with the data, because the EDID's own count and checksums are
    // a better test.
    if (!parse_number<uint16_t>(count, 16))
        return malformed(value);
    if (is_none(data))
        return DisplayEdid{.supported = true};
    auto bytes = parse_hex(data);
    if (!bytes)
        return malformed(value);
    if (bytes->size() > kMaxEdidBlocks * kEdidBlockBytes)
        return fail(fmt::format("an EDID of more than {} blocks", kMaxEdidBlocks));
    return DisplayEdid{true, std::move(*bytes)};
}

std::string DisplayEdid::to_string() const {
    if (bytes.empty())
        return supported ? "0000 none" : "none";
    return fmt::format("{:04X} {}", (bytes.size() + kEdidBlockBytes - 1) / kEdidBlockBytes,
                       to_hex(bytes));
}

Result<std::optional<ConnectorType>> parse_connector_type(std::string_view value) {
    if (starts_with_none(value))
        return std::nullopt;
    const auto type = parse_number<uint8_t>(trim(value), 16);
    if (!type)
        return malformed(value);
    return static_cast<ConnectorType>(*type);
}

std::string format_connector_type(std::optional<ConnectorType> type) {
    return type ? fmt::format("{:02X}", static_cast<unsigned>(*type)) : "none";
}

Result<FormatChangeTiming> FormatChangeTiming::parse(std::string_view value) {
    const auto words = split(value, kBlanks);
    Fields fields(words);
    const FormatChangeTiming timing{fields.next<uint64_t>() >> kTimeShift & kTimeMask,
                                    fields.next<uint64_t>() >> kTimeShift & kTimeMask};
    if (words.size() != 2 || !fields.valid())
        return malformed(value);
    return timing;
}

std::string FormatChangeTiming::to_string() const {
    return fmt::format("{:010X} {:010X}", (pts & kTimeMask) << kTimeShift,
                       (dts & kTimeMask) << kTimeShift);
}

}  // namespace castport::wfd
