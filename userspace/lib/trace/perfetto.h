// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/reader.h"

namespace castport::trace {

// Writes Chrome's trace event format, which Perfetto opens, a block at a time.
Result<> export_events(const Reader& read, const std::function<Result<>(std::string_view)>& write);

}  // namespace castport::trace
