// SPDX-License-Identifier: MIT
#pragma once

#include <nlohmann/json.hpp>
#include <string>

// What the remote commands print for people, made from what they print with --json.
namespace castport::remote {

using Json = nlohmann::json;

// Also writes the scan's warnings to standard error.
std::string describe_sinks(const Json& scan);
std::string describe_connection(const Json& status);
std::string describe_disconnection(const Json& result);
// Without `verbose`, the details that only an engineer needs are left out.
std::string describe_status(const Json& status, bool verbose);
std::string describe_settings(const Json& result);
std::string describe_remembered(const Json& list);
// A numbered list of a scan's sinks.
std::string describe_choices(const Json& sinks);
std::string describe_modes(const Json& list);
std::string describe_forgotten(const Json& result);

}  // namespace castport::remote
