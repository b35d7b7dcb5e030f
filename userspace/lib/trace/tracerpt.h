// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/reader.h"
#include "userspace/lib/trace/text_stream.h"

// The files that Windows' tracerpt makes from an event trace log.
namespace castport::trace {

// Each of these judges a file by its start.
bool is_event_trace_log(std::string_view start);
bool is_tracerpt_xml(std::string_view start);
bool is_tracerpt_csv(std::string_view start);

Result<Facts> read_tracerpt_xml(TextStream& text, const RowHandler& handle);
Result<Facts> read_tracerpt_csv(TextStream& text, const RowHandler& handle);

}  // namespace castport::trace
