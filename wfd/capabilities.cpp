// SPDX-License-Identifier: MIT
#include "wfd/capabilities.h"

#include <fmt/core.h>

#include "wfd/text.h"

namespace wfd {

SinkCapabilities SinkCapabilities::from(Parameters parameters) {
    SinkCapabilities sink;
    const auto read = [&](std::string_view name, auto parse, auto& member) {
        const auto text = parameters.get(name);
        if (!text)
            return false;
        auto value = parse(*text);
        if (!value) {
            sink.problems.push_back(fmt::format("{} has {}", name, value.error()));
            return false;
        }
        member = std::move(*value);
        return true;
    };
    read(parameter::kVideoFormats, VideoFormats::parse, sink.video);
    read(parameter::kAudioCodecs, AudioCodecs::parse, sink.audio);
    read(parameter::kClientRtpPorts, ClientRtpPorts::parse, sink.rtp_ports);
    read(parameter::kDisplayEdid, DisplayEdid::parse, sink.edid);
    if (read(parameter::kConnectorType, parse_connector_type, sink.connector))
        sink.has_monitor = sink.connector || !sink.edid.supported || !sink.edid.bytes.empty();

    sink.supports_standby = equals_ignoring_case(
        parameters.get(parameter::kStandbyCapability).value_or(""), "supported");
    if (const auto flag =
            parse_number<unsigned>(parameters.get(parameter::kIdrRequestCapability).value_or("")))
        sink.requests_idr = *flag != 0;
    if (const auto name = parameters.get(parameter::kFriendlyName); name && *name != "none")
        sink.friendly_name = name->substr(0, kMaxNameBytes);
    sink.parameters = std::move(parameters);
    return sink;
}

Parameters SinkCapabilities::query() {
    Parameters names;
    // Content protection is left out: asking for it can make a sink wait for HDCP.
    for (const auto name :
         {parameter::kVideoFormats, parameter::kAudioCodecs, parameter::kClientRtpPorts,
          parameter::kDisplayEdid, parameter::kConnectorType, parameter::kStandbyCapability,
          parameter::kIdrRequestCapability, parameter::kFriendlyName})
        names.set(name);
    return names;
}

}  // namespace wfd
