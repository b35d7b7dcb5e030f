// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/reader.h"
#include "userspace/lib/trace/text_stream.h"

namespace castport::trace {

// Reads a table as we write it, or as a spreadsheet or a person saved it.
Result<Facts> read_table(TextStream& text, const RowHandler& handle);

}  // namespace castport::trace
