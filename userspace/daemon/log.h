// SPDX-License-Identifier: MIT
#pragma once

#include <string_view>

// One printable line each on standard error, with its priority where that is the journal.
namespace castport::daemon::log {

void info(std::string_view text);
void warning(std::string_view text);
void error(std::string_view text);

}  // namespace castport::daemon::log
