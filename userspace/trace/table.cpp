// SPDX-License-Identifier: MIT
#include "userspace/trace/table.h"

#include <fmt/core.h>
#include <glib.h>

#include <algorithm>
#include <charconv>

#include "userspace/os/fd.h"
#include "userspace/os/terminal.h"

namespace castport::trace {
namespace {

using namespace std::string_view_literals;
using Cells = std::vector<std::string_view>;

constexpr size_t kMostBytes = size_t{1} << 30;
constexpr size_t kMostRows = 20'000'000;
constexpr size_t kMostCells = 16384;  // a spreadsheet's width
constexpr size_t kMostTitleLines = 100;
constexpr size_t kLongestName = 80;
constexpr size_t kLongestDetail = 200;
constexpr uint64_t kLatestUs = INT64_MAX;

enum Column : uint8_t { kTime, kEvent, kFrame, kPart, kProcessing, kRate, kSize, kDetail };
constexpr std::array<std::string_view, 8> kColumns{
    "time_us", "event", "frame", "part", "processing_us", "rate_kbps", "size_bytes", "detail"};
constexpr std::string_view kNeeded = "time_us, event, frame, part, processing_us and rate_kbps";

// As spreadsheets put them between digits, and pasting leaves them around cells.
constexpr std::array kSpaces{" "sv, "\t"sv, "\u00a0"sv, "\u202f"sv, "\u200b"sv, "\ufeff"sv};

bool skip(std::string_view& text, std::string_view prefix) {
    const bool found = text.starts_with(prefix);
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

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

std::string quote(std::string_view text) {
    return "'" + printable(text.substr(0, kLongestName)) +
           (text.size() > kLongestName ? "...'" : "'");
}

// Upper case, with underscores between words.
std::string canonical(std::string_view name) {
    std::string result(name.substr(0, kLongestName));
    for (char& c : result)
        c = c == ' ' || c == '-' ? '_' : g_ascii_toupper(c);
    return result;
}

// Nothing for UTF-8 and the code pages, which agree on every character that has a meaning here.
const char* wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv))
        return "UTF-32";
    if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff"))
        return "UTF-16";
    if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0))
        return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
    return nullptr;
}

// Cuts text into rows of cells.
class Splitter {
public:
    Splitter(std::string_view text, char separator, uint32_t line)
        : text_(text), stops_{separator, '\r', '\n'}, line_(line) {}

    bool done() const { return text_.empty(); }
    uint32_t line() const { return line_; }

    Result<> next(Cells& cells) {
        cells.clear();
        do {
            if (cells.size() == kMostCells)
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

private:
    std::optional<std::string_view> plain() {
        const std::string_view cell(text_.begin(), std::ranges::find_first_of(text_, stops_));
        text_.remove_prefix(cell.size());
        return cell;
    }

    // Quotation marks within the cell stay doubled.
    std::optional<std::string_view> quoted() {
        size_t end = text_.find('"');
        while (end != std::string_view::npos && text_.substr(end).starts_with("\"\""))
            end = text_.find('"', end + 2);
        if (end == std::string_view::npos)
            return std::nullopt;
        const std::string_view cell = text_.substr(0, end);
        text_.remove_prefix(end + 1);
        line_ += std::ranges::count(cell, '\n');
        return trim(*plain()).empty() ? std::optional(cell) : std::nullopt;
    }

    std::string_view text_;
    std::array<char, 3> stops_;
    uint32_t line_;
};

std::optional<Column> column_named(std::string_view cell) {
    const std::string name = canonical(cell);
    for (size_t column = 0; column < kColumns.size(); ++column) {
        if (name == canonical(kColumns[column]))
            return static_cast<Column>(column);
    }
    return std::nullopt;
}

// Gives a splitter that stands at the header: the first line that names most of the columns.
Result<Splitter> find_header(std::string_view text) {
    std::string separators = ",;\t|";
    Cells cells;
    for (uint32_t number = 1; number <= kMostTitleLines && !text.empty(); ++number) {
        const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
        if (line.size() == 5 && canonical(line).starts_with("SEP="))
            separators.insert(separators.begin(), line.back());
        for (const char separator : separators) {
            if (Splitter(line, separator, number).next(cells) &&
                std::ranges::count_if(
                    cells, [](auto cell) { return column_named(cell).has_value(); }) >= 3)
                return Splitter(text, separator, number);
        }
        text.remove_prefix(line.size());
        skip(text, "\r");
        skip(text, "\n");
    }
    return fail(fmt::format("no header row; a trace is a CSV file with the columns {}", kNeeded));
}

std::optional<EventType> event_named(std::string_view cell) {
    const std::string spelling = canonical(cell);
    std::string_view name = spelling;
    for (const auto prefix :
         {"DXGK_"sv, "MIRACAST_"sv, "CHUNK_TYPE_"sv, "STATISTIC_TYPE_"sv, "PROTOCOL_EVENT_"sv})
        skip(name, prefix);
    if (name.starts_with("ENCODE_DRIVER_DEFINED_"))
        skip(name, "ENCODE_");
    const auto* found = std::ranges::find(kEventNames, name);
    if (found == kEventNames.end())
        return std::nullopt;
    return static_cast<EventType>(found - kEventNames.begin());
}

std::string_view take_digits(std::string_view& text) {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
    text.remove_prefix(digits.size());
    return digits;
}

// The digits of a whole number that a spreadsheet has formatted, where only one reading is
// possible.
Result<std::string> unformat(std::string_view text) {
    skip(text, "+");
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
    if (groups == 1 && text.empty() && (mark == "," || mark == "."))
        return fail("may be thousands or a fraction; write it with no separator");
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
    if (digits.empty() || !text.empty() || fraction.find_first_not_of('0') != std::string::npos)
        return fail("is not a whole number from 0 up; write digits only");
    return digits;
}

Result<uint64_t> parse_number(std::string_view text, uint64_t most) {
    uint64_t value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
    if (end != text.end())
        return unformat(text).and_then([=](auto digits) { return parse_number(digits, most); });
    if (error != std::errc() || value > most)
        return fail(fmt::format("is too large; the most is {}", most));
    return value;
}

// Turns cells into rows, by the header.
class Layout {
public:
    static Result<Layout> from(const Cells& header) {
        Layout layout;
        layout.width_ = header.size();
        for (size_t place = 0; place < header.size(); ++place) {
            const auto column = column_named(header[place]);
            if (column && layout.has(*column))
                return fail(fmt::format("two columns are {}; remove one", kColumns[*column]));
            if (column)
                layout.places_[*column] = place;
        }
        for (const Column column : {kTime, kEvent, kFrame, kPart, kProcessing, kRate}) {
            if (!layout.has(column))
                return fail(fmt::format("there is no {} column; a trace needs {}", kColumns[column],
                                        kNeeded));
        }
        return layout;
    }

    bool has(Column column) const { return places_[column].has_value(); }

    bool is_filler(const Cells& cells) const {
        return std::ranges::all_of(cells, &std::string_view::empty) ||
               cells.front().starts_with("```") ||
               (cells.front().starts_with('#') && !event_named(cell(cells, kEvent))) ||
               (cell(cells, kEvent).size() == kColumns[kEvent].size() &&
                column_named(cell(cells, kEvent)) == kEvent);
    }

    Result<Row> parse(const Cells& cells) {
        // An unquoted 1,234 shifts the cells after it. A separator that ends every row does not.
        if (first_width_ == 0)
            first_width_ = cells.size();
        if (cells.size() > width_ && (cells.size() != first_width_ || !cells.back().empty()))
            return fail(fmt::format(
                "{} cells under {} headings; write numbers with no separator, and quote text",
                cells.size(), width_));
        const std::string_view name = cell(cells, kEvent);
        if (name.empty())
            return fail("the row has no event; fill it in, or remove the row");
        const auto event = event_named(name);
        if (!event)
            return fail(fmt::format(
                "event {} is unknown; use a name such as FRAME_START, or remove the row",
                quote(name)));

        std::array<uint64_t, kColumns.size()> values{};
        for (const Column column : {kTime, kFrame, kPart, kProcessing, kRate, kSize}) {
            const std::string_view text = cell(cells, column);
            if (column != kTime && (!is_about_a_frame(*event) || (column > kPart && text.empty())))
                continue;
            if (text.empty())
                return fail(fmt::format("{} has no {}; fill it in, or remove the row",
                                        name_of(*event), kColumns[column]));
            const auto value = parse_number(text, column <= kFrame ? kLatestUs : UINT32_MAX);
            if (!value)
                return fail(
                    fmt::format("{} {} {}", kColumns[column], quote(text), value.error().message));
            values[column] = *value;
        }
        std::string detail = printable(cell(cells, kDetail).substr(0, kLongestDetail));
        for (size_t at = 0; (at = detail.find("\"\"", at)) != std::string::npos; ++at)
            detail.erase(at, 1);
        return Row{.time_us = values[kTime],
                   .event = *event,
                   .frame = values[kFrame],
                   .part = static_cast<uint32_t>(values[kPart]),
                   .processing_us = static_cast<uint32_t>(values[kProcessing]),
                   .rate_kbps = static_cast<uint32_t>(values[kRate]),
                   .size_bytes = static_cast<uint32_t>(values[kSize]),
                   .detail = std::move(detail)};
    }

private:
    std::string_view cell(const Cells& cells, Column column) const {
        const size_t place = places_[column].value_or(cells.size());
        return place < cells.size() ? cells[place] : "";
    }

    std::array<std::optional<size_t>, kColumns.size()> places_;
    size_t width_ = 0;
    size_t first_width_ = 0;
};

Result<Table> read_rows(Splitter splitter) {
    uint32_t line = splitter.line();
    const auto at_line = [&](const Error& error) {
        return fail(fmt::format("line {}: {}", line, error.message), EINVAL);
    };
    Cells cells;
    auto layout = splitter.next(cells).and_then([&] { return Layout::from(cells); });
    if (!layout)
        return at_line(layout.error());

    Table table{.has_sizes = layout->has(kSize)};
    while (!splitter.done()) {
        line = splitter.line();
        if (const auto split = splitter.next(cells); !split)
            return at_line(split.error());
        if (layout->is_filler(cells))
            continue;
        auto row = layout->parse(cells);
        if (!row)
            return at_line(row.error());
        if (table.rows.size() == kMostRows)
            return at_line({fmt::format("more than {} rows; cut the trace here", kMostRows)});
        table.rows.push_back(std::move(*row));
        table.lines.push_back(line);
    }
    if (table.rows.empty())
        return fail("there are no rows under the header; record while a sink is connected");
    return table;
}

}  // namespace

Result<Table> read_table(std::string_view bytes) {
    if (bytes.size() > kMostBytes)
        return fail("more than 1 GiB; cut the trace short", EFBIG);
    if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xd0\xcf\x11\xe0"))
        return fail("this is a workbook or an archive; save the trace as CSV");
    g_autofree char* converted = nullptr;
    if (const char* encoding = wide_encoding(bytes)) {
        gsize size = 0;
        converted = g_convert(bytes.data(), static_cast<gssize>(bytes.size()), "UTF-8", encoding,
                              nullptr, &size, nullptr);
        if (converted == nullptr)
            return fail(fmt::format("this is not valid {}; save it as CSV in UTF-8", encoding));
        bytes = {converted, size};
    }
    skip(bytes, "\ufeff");
    // The end-of-file mark of DOS.
    bytes.remove_suffix(bytes.ends_with('\x1a') ? 1 : 0);
    return find_header(bytes).and_then(read_rows);
}

Result<Table> load_table(const std::string& path) {
    const auto bytes = read_file(path, kMostBytes);
    if (!bytes)
        return fail(bytes.error());
    auto table = read_table(*bytes);
    if (!table)
        return fail(path + ": " + table.error().message, table.error().code);
    return table;
}

}  // namespace castport::trace
