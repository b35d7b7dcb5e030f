// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <climits>

namespace castport {

// The columns from `first` to before `end`. It starts out empty, and grows to enclose what is
// added.
struct ColumnRange {
    int first = INT_MAX;
    int end = 0;

    bool operator==(const ColumnRange&) const = default;
    bool empty() const { return first >= end; }
    void add(int from, int to) { *this = {std::min(first, from), std::max(end, to)}; }
    void add(int column) { add(column, column + 1); }
};

}  // namespace castport
