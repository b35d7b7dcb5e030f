// SPDX-License-Identifier: MIT
#pragma once

#include <string>

namespace castport {

// Looks on PATH and in the sbin folders, which a user's PATH lacks. Gives "" if the program is
// missing.
std::string find_program(const std::string& name);

}  // namespace castport
