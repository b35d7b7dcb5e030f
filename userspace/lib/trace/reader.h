// SPDX-License-Identifier: MIT
#pragma once

#include <functional>

#include "userspace/lib/base/result.h"
#include "userspace/lib/trace/row.h"

namespace castport::trace {

// What is known about a trace once all of it has been read.
struct Facts {
    uint64_t rows = 0;
    uint64_t unrelated = 0;  // events that were passed over
    bool has_sizes = false;  // Windows logs no sizes
};

// `row.detail` is printable, but may need quoting. Lines are counted from 1.
using RowHandler = std::function<void(const Row& row, uint64_t line)>;

// Reads a trace from start to end, in constant memory. It fails if the trace has no rows. It reads
// our own format, tables that a spreadsheet or a person saved, and the XML and CSV of tracerpt.
using Reader = std::function<Result<Facts>(const RowHandler&)>;

// Error messages include the path.
Reader from_file(std::string path);
Reader from_bytes(std::string_view bytes);

}  // namespace castport::trace
