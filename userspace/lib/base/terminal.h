// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

namespace castport {

// Makes untrusted text safe for one line of a terminal or a log: valid UTF-8, with '?' in place of
// each character that could move the cursor, end the line or reorder it.
std::string printable(std::string_view text);

}  // namespace castport
