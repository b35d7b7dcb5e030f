// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/trace/reader.h"

namespace castport::trace {

struct Violation {
    std::string_view rule;  // like "CHUNK5"
    uint64_t line;
    std::string message;
};

struct Verdict {
    size_t rows = 0;
    size_t unrelated = 0;               // events that were passed over
    size_t gaps = 0;                    // ROWS_LOST rows; frames that span one are not judged
    size_t total = 0;                   // violations, listed or not
    std::vector<Violation> violations;  // the first 100 of each rule, sorted by line
};

// Checks a trace against the chunk rules in docs/traces.md.
Result<Verdict> check(const Reader& read);
// One line for each violation, and a summary line.
std::string to_text(const Verdict& verdict);
// Fails with the verdict as its message if the file breaks a rule.
Result<> check_file(const std::string& path);

}  // namespace castport::trace
