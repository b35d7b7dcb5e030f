// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

// Ways to look at the machine, for the checks.
namespace castport::doctor {

bool exists(const std::string& path);
// The paths that match a shell pattern, sorted.
std::vector<std::string> matching(const std::string& pattern);
// A small file without the white space around it. Empty where it cannot be read.
std::string read_value(const std::string& path);
bool is_running(const std::string& process_name);

// The standard output of a program that must succeed. ENOENT where it is missing.
Result<std::string> output_of(std::vector<std::string> argv);

}  // namespace castport::doctor
