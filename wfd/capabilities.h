// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "wfd/extensions.h"
#include "wfd/parameters.h"
#include "wfd/uibc.h"

namespace castport::wfd {

// The capabilities in a sink's reply to M3. Every line is optional, and a malformed line does not
// affect the other lines.
struct SinkCapabilities {
    VideoFormats video;  // the entries of the R1 line, then those of the R2 line
    AudioCodecs audio;   // from the R1 line, or from the R2 line if R1 has none
    std::optional<ClientRtpPorts> rtp_ports;
    DisplayEdid edid;
    std::optional<ConnectorType> connector;  // empty if "none" or not stated
    // False only if the connector type is "none" and the EDID is "0000 none". One "none" is not
    // enough, because sinks also use that word for "not supported".
    bool has_monitor = true;
    bool supports_standby = false;
    std::optional<bool> requests_idr;  // whether the sink ever sends M13; empty if not stated
    std::string friendly_name;         // untrusted bytes, at most kMaxNameBytes
    std::string manufacturer;          // untrusted and limited, like friendly_name
    std::string model;
    Extensions extensions;
    uibc::Capability inputs;

    Parameters parameters;              // every line, including unknown ones
    std::vector<std::string> problems;  // one line for each parameter that could not be read

    static constexpr size_t kMaxNameBytes = 128;
    static SinkCapabilities from(Parameters parameters);
    enum class Query : uint8_t {
        Everything,
        Standard,   // only what the first release of Wi-Fi Display defines
        Mandatory,  // only what every sink must answer
    };
    // The parameter names for the body of M3.
    static Parameters query(bool with_inputs = false, Query scope = Query::Everything);
};

}  // namespace castport::wfd
