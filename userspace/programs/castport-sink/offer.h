// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>

#include "userspace/lib/base/result.h"
#include "wfd/cursor.h"
#include "wfd/parameters.h"

namespace castport::sink {

constexpr const char* kDefaultName = "Castport sink";

struct OfferOptions {
    std::optional<std::string> name;
    std::string m3_path;    // a reply to M3, with or without its RTSP header
    std::string edid_path;  // binary or hexadecimal; "none" for no EDID
    bool cursor = false;    // adds a hardware cursor, unless the reply has one
};

// Returns the sink's reply to M3. The files' contents are not corrected or extended.
Result<wfd::Parameters> load_offer(const OfferOptions& options);

std::optional<wfd::cursor::Capability> offered_cursor(const wfd::Parameters& offer);

}  // namespace castport::sink
