// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/table.h"

#include <fmt/core.h>
#include <glib.h>

#include <algorithm>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text_file.h"
#include "userspace/lib/trace/csv.h"

namespace castport::trace {
namespace {

using namespace std::string_view_literals;

constexpr size_t kMaxBytes = size_t{1} << 30;
constexpr size_t kMaxRows = 20'000'000;
constexpr size_t kMaxTitleLines = 100;
constexpr size_t kMaxName = 80;
constexpr size_t kMaxDetail = 200;
constexpr uint64_t kMaxTimeUs = INT64_MAX;

enum Column : uint8_t { kTime, kEvent, kFrame, kPart, kProcessing, kRate, kSize, kDetail };
constexpr std::array<std::string_view, 8> kColumns{
    "time_us", "event", "frame", "part", "processing_us", "rate_kbps", "size_bytes", "detail"};
constexpr std::string_view kRequiredColumns =
    "time_us, event, frame, part, processing_us and rate_kbps";

std::string quote(std::string_view text) {
    return "'" + printable(text.substr(0, kMaxName)) + (text.size() > kMaxName ? "...'" : "'");
}

// Upper case, with underscores between words.
std::string canonical(std::string_view name) {
    std::string result(name.substr(0, kMaxName));
    for (char& c : result)
        c = c == ' ' || c == '-' ? '_' : g_ascii_toupper(c);
    return result;
}

std::optional<Column> column_named(std::string_view cell) {
    const std::string name = canonical(cell);
    for (size_t column = 0; column < kColumns.size(); ++column) {
        if (name == canonical(kColumns[column]))
            return static_cast<Column>(column);
    }
    return std::nullopt;
}

// Returns a splitter positioned at the header, which is the first line that names at least three
// known columns.
Result<Splitter> find_header(std::string_view text) {
    std::string separators = ",;\t|";
    Cells cells;
    for (uint32_t number = 1; number <= kMaxTitleLines && !text.empty(); ++number) {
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
    return fail(
        fmt::format("no header row; a trace is a CSV file with the columns {}", kRequiredColumns));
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

// Converts cells to rows, using the column positions in the header.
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
                layout.positions_[*column] = place;
        }
        for (const Column column : {kTime, kEvent, kFrame, kPart, kProcessing, kRate}) {
            if (!layout.has(column))
                return fail(fmt::format("there is no {} column; a trace needs {}", kColumns[column],
                                        kRequiredColumns));
        }
        return layout;
    }

    bool has(Column column) const { return positions_[column].has_value(); }

    bool is_filler(const Cells& cells) const {
        return std::ranges::all_of(cells, &std::string_view::empty) ||
               cells.front().starts_with("```") ||
               (cells.front().starts_with('#') && !event_named(cell(cells, kEvent))) ||
               (cell(cells, kEvent).size() == kColumns[kEvent].size() &&
                column_named(cell(cells, kEvent)) == kEvent);
    }

    Result<Row> parse(const Cells& cells) {
        // Extra cells usually mean that an unquoted 1,234 has shifted the cells after it. A
        // separator at the end of every row is harmless.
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
            const auto value = parse_number(text, column <= kFrame ? kMaxTimeUs : UINT32_MAX);
            if (!value)
                return fail(
                    fmt::format("{} {} {}", kColumns[column], quote(text), value.error().message));
            values[column] = *value;
        }
        std::string detail = printable(cell(cells, kDetail).substr(0, kMaxDetail));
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
        const size_t place = positions_[column].value_or(cells.size());
        return place < cells.size() ? cells[place] : "";
    }

    std::array<std::optional<size_t>, kColumns.size()> positions_;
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
        if (table.rows.size() == kMaxRows)
            return at_line({fmt::format("more than {} rows; cut the trace here", kMaxRows)});
        table.rows.push_back(std::move(*row));
        table.lines.push_back(line);
    }
    if (table.rows.empty())
        return fail("there are no rows under the header; record while a TV is connected");
    return table;
}

}  // namespace

Result<Table> read_table(std::string_view bytes) {
    if (bytes.size() > kMaxBytes)
        return fail("more than 1 GiB; cut the trace short", EFBIG);
    if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xd0\xcf\x11\xe0"))
        return fail("this is a workbook or an archive; save the trace as CSV");
    std::string storage;
    return decode_text(bytes, storage).and_then(find_header).and_then(read_rows);
}

Result<Table> load_table(const std::string& path) {
    const auto bytes = read_file(path, kMaxBytes);
    if (!bytes)
        return fail(bytes.error());
    auto table = read_table(*bytes);
    if (!table)
        return fail(path + ": " + table.error().message, table.error().code);
    return table;
}

}  // namespace castport::trace
