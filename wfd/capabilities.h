// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "wfd/extensions.h"
#include "wfd/parameters.h"
#include "wfd/uibc.h"

namespace castport::wfd {

// What a sink says of itself in M3. Every line is optional, and a bad one spoils only itself.
struct SinkCapabilities {
    VideoFormats video;  // the entries of the R1 line, then those of the R2 line
    AudioCodecs audio;   // the R1 line's, or failing that the R2 line's
    std::optional<ClientRtpPorts> rtp_ports;
    DisplayEdid edid;
    std::optional<ConnectorType> connector;  // nothing: "none", or not stated
    // Sinks also say "none" for "not supported", so this is false only where the connector type is
    // "none" and the EDID is "0000 none".
    bool has_monitor = true;
    bool supports_standby = false;
    std::optional<bool> requests_idr;  // whether it ever sends M13; nothing: not stated
    std::string friendly_name;         // untrusted bytes, at most kMaxNameBytes
    std::string manufacturer;          // likewise
    std::string model;
    Extensions extensions;
    uibc::Capability inputs;

    Parameters parameters;              // every line, the unknown ones too
    std::vector<std::string> problems;  // one line for each parameter that could not be read

    static constexpr size_t kMaxNameBytes = 128;
    static SinkCapabilities from(Parameters parameters);
    enum class Query : uint8_t {
        Everything,
        Standard,   // only what the first release of Wi-Fi Display defines
        Mandatory,  // only what every sink must answer
    };
    // The names to ask for.
    static Parameters query(bool with_inputs = false, Query extent = Query::Everything);
};

}  // namespace castport::wfd
