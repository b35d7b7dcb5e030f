// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/result.h"

namespace castport::sink {

// Sets two JSON reports side by side, and marks each line that differs.
Result<std::string> compare_reports(const std::string& a_path, const std::string& b_path);

}  // namespace castport::sink
