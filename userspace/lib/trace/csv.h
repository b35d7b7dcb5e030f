// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"

// Parses CSV cells and numbers in the forms that spreadsheets and people write.
namespace castport::trace {

using Cells = std::vector<std::string_view>;

// Cuts text into rows of trimmed cells. Quotation marks within a quoted cell stay doubled.
class Splitter {
public:
    Splitter(std::string_view text, char separator, uint64_t line)
        : text_(text), stops_{separator, '\r', '\n'}, line_(line) {}

    std::string_view rest() const { return text_; }
    char separator() const { return stops_[0]; }
    uint64_t line() const { return line_; }
    Result<> next(Cells& cells);

private:
    std::string_view plain();
    std::optional<std::string_view> quoted();

    std::string_view text_;
    std::array<char, 3> stops_;
    uint64_t line_;
};

// Parses a whole number, and fails if the text is ambiguous. The error message is worded to follow
// the cell's text, as in "'-1' is not a whole number".
Result<uint64_t> parse_number(std::string_view text, uint64_t max);

struct TimeFormat {
    size_t decimals = 0;  // of a microsecond in the column's unit: 3 for milliseconds
    bool point_is_decimal = false;
};
// Parses a time that may have a fraction, and cuts it to whole microseconds. Errors are as above.
Result<uint64_t> parse_time(std::string_view text, TimeFormat format);

// A name in upper case, with only its letters and digits.
std::string canonical(std::string_view name);
// The start of a cell, in quotation marks and safe to print.
std::string quote(std::string_view cell);

// Takes `prefix` off the front of `text`, if it is there.
inline bool skip(std::string_view& text, std::string_view prefix) {
    const bool found = text.starts_with(prefix);
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

}  // namespace castport::trace
