// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/trace/table.h"

namespace castport::trace {

struct Violation {
    std::string_view rule;  // like "CHUNK5"
    uint32_t line;
    std::string message;
};

struct Verdict {
    size_t rows = 0;
    size_t gaps = 0;                    // ROWS_LOST rows; frames that span one are not judged
    size_t total = 0;                   // violations, listed or not
    std::vector<Violation> violations;  // the first of each rule, by line
};

// Holds a trace against the chunk rules.
Verdict check(const Table& table);
// One line for each violation, and one to sum up.
std::string to_text(const Verdict& verdict);
// Fails with the verdict as its message if the file breaks a rule.
Result<> check_file(const std::string& path);

}  // namespace castport::trace
