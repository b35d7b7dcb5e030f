// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/summary.h"

namespace castport::trace {

// An SVG picture of a session, whose size does not grow with the trace's length.
std::string draw_timeline(const Table& table, const Summary& summary, std::string_view title);

}  // namespace castport::trace
