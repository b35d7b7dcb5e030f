// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/help.h"

#include <algorithm>
#include <numeric>

namespace castport {
namespace {

// Levenshtein's distance.
size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j < row.size(); ++j) {
            const size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
            diagonal = row[j];
            row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::string suggest_command(std::string_view typed, const std::vector<std::string>& commands) {
    const auto distance = [&](const std::string& command) {
        return typed.size() > 1 && command.starts_with(typed) ? 0 : edit_distance(typed, command);
    };
    const auto best = std::ranges::min_element(commands, {}, distance);
    return best != commands.end() && distance(*best) <= 2 ? *best : "";
}

}  // namespace castport
