// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/table.h"

namespace castport::trace {

// Writes Chrome's trace event format, which Perfetto opens, a block at a time.
Result<> export_events(const Table& table, int fd);

}  // namespace castport::trace
