// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/trace/row.h"

namespace castport::trace {

// A trace that has been read. It has at least one row.
struct Table {
    std::vector<Row> rows;        // `detail` is printable, but may need quoting
    std::vector<uint32_t> lines;  // where each row is in the file, from 1
    bool has_sizes = false;       // a table from Windows has no size_bytes column
};

// Reads a trace as we write it, or as a spreadsheet or a person saved it, in linear time.
Result<Table> read_table(std::string_view bytes);
// Reads a trace from a file. Error messages include the path.
Result<Table> load_table(const std::string& path);

}  // namespace castport::trace
