// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>

#include "userspace/lib/base/result.h"
#include "wfd/parameters.h"

namespace castport::sink {

constexpr const char* kDefaultName = "Castport sink";

struct OfferOptions {
    std::optional<std::string> name;
    std::string m3_path;    // a reply to M3, with or without its RTSP header
    std::string edid_path;  // binary or hexadecimal; "none" for no EDID
};

// What the sink answers M3 with. Nothing in the files is corrected, and nothing is added to them.
Result<wfd::Parameters> load_offer(const OfferOptions& options);

}  // namespace castport::sink
