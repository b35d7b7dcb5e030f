// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/overview.h"

namespace castport::trace {

// An SVG picture of a session, whose size does not grow with the trace's length.
std::string draw_timeline(const Overview& overview, const Summary& summary, std::string_view title);

}  // namespace castport::trace
