// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

#include "wfd/channel.h"

// A session's messages as text that is safe to print and to publish.
namespace castport::wfd {

// Returns lines of printable ASCII, with \xNN for any other byte. The value of a header or
// parameter is withheld if its name suggests a secret.
std::string redact(std::string_view message);

// A heading with the time and the direction, the redacted message, and an empty line.
std::string transcript_entry(Duration since_start, Direction direction, std::string_view message);

}  // namespace castport::wfd
