// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/check.h"
#include "userspace/lib/trace/summary.h"

namespace castport::trace {

std::string to_json(const Verdict& verdict);
std::string to_json(const Summary& summary);
std::string to_json(const Summary& a, const Summary& b);

}  // namespace castport::trace
