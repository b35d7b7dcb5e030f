// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/settings/values.h"

// castport.toml. These functions exist only in a build with the daemon.
namespace castport::settings {

// Returns `chosen`, or the default path if `chosen` is empty.
std::string config_path(const std::string& chosen);

// Reads the file at config_path(chosen). The default file may be missing, but a chosen file must
// exist. An error names the file, the line and the cause.
Result<Values> read_config_file(const std::string& chosen);

}  // namespace castport::settings
