// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/result.h"

namespace castport {

struct TraceOptions {
    std::string file;
    std::string other_file;  // for compare
    std::string output;      // the timeline of report, or the JSON of export
    bool json = false;
};

Result<> trace_report(const TraceOptions& options);
Result<> trace_check(const TraceOptions& options);
Result<> trace_compare(const TraceOptions& options);
Result<> trace_export(const TraceOptions& options);

}  // namespace castport
