// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/csv.h"

#include <fmt/format.h>
#include <glib.h>

#include <algorithm>
#include <charconv>

#include "userspace/lib/base/terminal.h"

namespace castport::trace {
namespace {

using namespace std::string_view_literals;

constexpr size_t kMaxName = 80;
constexpr size_t kMaxCells = 16384;  // a spreadsheet's width
constexpr const char* kNotWhole = "is not a whole number from 0 up; write digits only";
// The spaces that spreadsheets put between digits, or that pasting leaves around cells.
constexpr std::array kSpaces{" "sv, "\t"sv, "\u00a0"sv, "\u202f"sv, "\u200b"sv, "\ufeff"sv};

std::string_view trim(std::string_view text) {
    while (!text.empty() && !(g_ascii_isgraph(text.front()) && g_ascii_isgraph(text.back()))) {
        const size_t before = text.size();
        for (const std::string_view space : kSpaces) {
            skip(text, space);
            text.remove_suffix(text.ends_with(space) ? space.size() : 0);
        }
        if (text.size() == before)
            break;
    }
    return text;
}

std::string_view take_digits(std::string_view& text) {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
    text.remove_prefix(digits.size());
    return digits;
}

struct Decimal {
    std::string digits;
    std::string_view fraction;
};

// Returns the digits of a number that a spreadsheet has formatted. Fails if the text is ambiguous.
// A single one of `decimal_marks` never stands for thousands.
Result<Decimal> unformat(std::string_view text, std::string_view decimal_marks) {
    skip(text, "+");
    const std::string_view whole_text = text;
    std::string digits(take_digits(text));
    std::string_view mark;
    size_t groups = 0;
    if (!digits.empty() && digits.size() <= 3) {
        for (const auto candidate :
             {","sv, "."sv, " "sv, "'"sv, "\u2019"sv, "\u00a0"sv, "\u202f"sv}) {
            for (auto rest = text; (groups == 0 || mark == candidate) && skip(rest, candidate);) {
                const std::string_view group = take_digits(rest);
                if (group.size() != 3 || rest.starts_with('E') || rest.starts_with('e'))
                    break;
                digits += group;
                mark = candidate;
                text = rest;
                ++groups;
            }
        }
    }
    if (groups == 1 && text.empty() && (mark == "," || mark == ".")) {
        if (decimal_marks.find(mark) == std::string_view::npos)
            return fail("may be thousands or a fraction; write it with no separator");
        return Decimal{digits.substr(0, digits.size() - 3), whole_text.substr(digits.size() - 2)};
    }
    std::string_view fraction;
    if (!digits.empty() && (skip(text, ".") || skip(text, ",")))
        fraction = take_digits(text);
    if (!digits.empty() && (skip(text, "E") || skip(text, "e"))) {
        skip(text, "+");
        size_t exponent = 0;
        const auto [end, error] = std::from_chars(text.begin(), text.end(), exponent);
        if (error != std::errc() || end != text.end() || exponent > fraction.size())
            return fail(
                "may have lost digits; format the column as whole numbers and save it again");
        digits += fraction.substr(0, exponent);
        fraction.remove_prefix(exponent);
        text = {};
    }
    if (digits.empty() || !text.empty())
        return fail(kNotWhole);
    return Decimal{digits, fraction};
}

}  // namespace

Result<> Splitter::next(Cells& cells) {
    cells.clear();
    do {
        if (cells.size() == kMaxCells)
            return fail("there are too many columns for a trace");
        while (skip(text_, " ")) {
        }
        const auto cell = skip(text_, "\"") ? quoted() : plain();
        if (!cell)
            return fail("a quotation mark is not closed at its cell's end; close or remove it");
        cells.push_back(trim(*cell));
    } while (skip(text_, {stops_.data(), 1}));
    skip(text_, "\r");
    skip(text_, "\n");
    ++line_;
    return {};
}

std::string_view Splitter::plain() {
    const std::string_view cell(text_.begin(), std::ranges::find_first_of(text_, stops_));
    text_.remove_prefix(cell.size());
    return cell;
}

std::optional<std::string_view> Splitter::quoted() {
    size_t end = text_.find('"');
    while (end != std::string_view::npos && text_.substr(end).starts_with("\"\""))
        end = text_.find('"', end + 2);
    if (end == std::string_view::npos)
        return std::nullopt;
    const std::string_view cell = text_.substr(0, end);
    text_.remove_prefix(end + 1);
    line_ += std::ranges::count(cell, '\n');
    return trim(plain()).empty() ? std::optional(cell) : std::nullopt;
}

Result<uint64_t> parse_number(std::string_view text, uint64_t max) {
    uint64_t value = 0;
    const int base = text.size() > 2 && (skip(text, "0x") || skip(text, "0X")) ? 16 : 10;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
    if (text.empty() || (end != text.end() && base == 16))
        return fail(kNotWhole);
    if (end != text.end())
        return unformat(text, "").and_then([=](const Decimal& number) -> Result<uint64_t> {
            if (number.fraction.find_first_not_of('0') != std::string_view::npos)
                return fail(kNotWhole);
            return parse_number(number.digits, max);
        });
    if (error != std::errc() || value > max)
        return fail(fmt::format("is too large; the maximum is {}", max));
    return value;
}

Result<uint64_t> parse_time(std::string_view text, TimeFormat format) {
    if (format.decimals == 0 &&
        std::ranges::all_of(text, [](char c) { return g_ascii_isdigit(c); }))
        return parse_number(text, INT64_MAX);
    // Whole seconds or milliseconds would be too coarse for a trace.
    const std::string_view marks = format.decimals != 0 ? ".," : format.point_is_decimal ? "." : "";
    return unformat(text, marks).and_then([&](const Decimal& number) {
        std::string fraction(number.fraction);
        fraction.resize(format.decimals, '0');
        return parse_number(number.digits + fraction, INT64_MAX);
    });
}

std::string canonical(std::string_view name) {
    std::string result;
    for (const char c : name.substr(0, kMaxName)) {
        if (g_ascii_isalnum(c))
            result += g_ascii_toupper(c);
    }
    return result;
}

std::string quote(std::string_view cell) {
    return "'" + printable(cell.substr(0, kMaxName)) + (cell.size() > kMaxName ? "...'" : "'");
}

}  // namespace castport::trace
