// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/trace/check.h"
#include "userspace/trace/summary.h"

namespace castport::trace {

std::string to_json(const Verdict& verdict);
std::string to_json(const Summary& summary);
std::string to_json(const Summary& a, const Summary& b);

// Writes Chrome's trace event format, which Perfetto opens, a block at a time.
Result<> export_events(const Table& table, int fd);

}  // namespace castport::trace
