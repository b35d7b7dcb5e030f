// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

// Functions with which the checks inspect the machine.
namespace castport::doctor {

bool exists(const std::string& path);
// The paths that match a shell pattern, sorted.
std::vector<std::string> glob_paths(const std::string& pattern);
// Returns the trimmed contents of a small file, or an empty string if the file cannot be read.
std::string read_value(const std::string& path);
bool is_running(const std::string& process_name);

}  // namespace castport::doctor
