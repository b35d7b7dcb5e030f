// SPDX-License-Identifier: MIT
#include "wfd/capabilities.h"

#include <fmt/format.h>

#include "userspace/lib/base/text.h"

namespace castport::wfd {

SinkCapabilities SinkCapabilities::from(Parameters parameters) {
    SinkCapabilities sink;
    const auto read = [&](std::string_view name, auto parse, auto& member) {
        const auto text = parameters.get(name);
        if (!text)
            return false;
        auto value = parse(*text);
        if (!value) {
            sink.problems.push_back(fmt::format("{} has {}", name, value.error().message));
            return false;
        }
        member = std::move(*value);
        return true;
    };
    read(parameter::kVideoFormats, VideoFormats::parse, sink.video);
    VideoFormats r2;
    read(parameter::kVideoFormats2, VideoFormats::parse_r2, r2);
    sink.video.codecs.insert(sink.video.codecs.end(), r2.codecs.begin(), r2.codecs.end());
    read(parameter::kAudioCodecs, AudioCodecs::parse, sink.audio);
    if (sink.audio.entries.empty())
        read(parameter::kAudioCodecs2, AudioCodecs::parse, sink.audio);
    read(parameter::kClientRtpPorts, ClientRtpPorts::parse, sink.rtp_ports);
    read(parameter::kDisplayEdid, DisplayEdid::parse, sink.edid);
    if (read(parameter::kConnectorType, parse_connector_type, sink.connector))
        sink.has_monitor = sink.connector || !sink.edid.supported || !sink.edid.bytes.empty();

    sink.supports_standby = equals_ignoring_case(
        parameters.get(parameter::kStandbyCapability).value_or(""), "supported");
    if (const auto flag =
            parse_number<unsigned>(parameters.get(parameter::kIdrRequestCapability).value_or("")))
        sink.requests_idr = *flag != 0;
    const auto text_of = [&](std::string_view name) {
        const std::string_view text = parameters.get(name).value_or("none");
        return std::string(text != "none" ? text.substr(0, kMaxNameBytes) : "");
    };
    sink.friendly_name = text_of(parameter::kFriendlyName);
    sink.manufacturer = text_of(parameter::kManufacturer);
    sink.model = text_of(parameter::kModel);
    sink.extensions = Extensions::from(parameters);
    sink.inputs = uibc::Capability::parse(parameters.get(uibc::kCapability).value_or(""));
    sink.parameters = std::move(parameters);
    return sink;
}

Parameters SinkCapabilities::query(bool with_inputs, Query scope) {
    using namespace parameter;
    Parameters names;
    const auto ask_for = [&](std::initializer_list<std::string_view> more) {
        for (const auto name : more)
            names.set(name);
    };
    // Content protection is left out: asking for it can make a sink wait for HDCP.
    ask_for({kVideoFormats, kAudioCodecs, kClientRtpPorts});
    if (scope == Query::Mandatory)
        return names;
    ask_for({kDisplayEdid, kConnectorType, kStandbyCapability});
    if (scope == Query::Everything) {
        ask_for({kIdrRequestCapability, kFriendlyName, kManufacturer, kModel, kVideoFormats2,
                 kAudioCodecs2});
        Extensions::ask_for(names);
    }
    if (with_inputs)
        names.set(uibc::kCapability);
    return names;
}

}  // namespace castport::wfd
