// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/table.h"

#include <fmt/format.h>

#include <algorithm>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/trace/csv.h"
#include "userspace/lib/trace/windows_events.h"

namespace castport::trace {
namespace {

constexpr size_t kMaxTitleLines = 100;
constexpr size_t kMaxDetail = 200;

enum Column : uint8_t { kTime, kEvent, kFrame, kPart, kProcessing, kRate, kSize, kDetail };
constexpr std::array<std::string_view, 8> kColumns{
    "time_us", "event", "frame", "part", "processing_us", "rate_kbps", "size_bytes", "detail"};
constexpr std::string_view kRequiredColumns =
    "time_us, event, frame, part, processing_us and rate_kbps";

struct Heading {
    std::string_view name;  // as canonical() gives it
    Column column;
    size_t decimals = 0;  // of a microsecond, in a time
};

// If a table has two names for a column, the earlier name here is used.
constexpr auto kHeadings = std::to_array<Heading>({
    {"TIMEUS", kTime},
    {"EVENT", kEvent},
    {"FRAME", kFrame},
    {"PART", kPart},
    {"PROCESSINGUS", kProcessing},
    {"RATEKBPS", kRate},
    {"SIZEBYTES", kSize},
    {"DETAIL", kDetail},
    {"TIMEMS", kTime, 3},
    {"TIMEMSEC", kTime, 3},
    {"TIMES", kTime, 6},
    {"EVENTID", kEvent},
    {"TASKNAME", kEvent},
    {"EVENTNAME", kEvent},
    {"CHUNKTYPE", kEvent},
    {"FRAMENUMBER", kFrame},
    {"PARTNUMBER", kPart},
    {"PROCESSINGTIME", kProcessing},
    {"ENCODERATE", kRate},
});

const Heading* heading_named(std::string_view cell) {
    const auto* found = std::ranges::find(kHeadings, canonical(cell), &Heading::name);
    return found != kHeadings.end() ? found : nullptr;
}

// Returns a splitter positioned at the header, which is the first line that names at least three
// known columns.
Result<Splitter> find_header(std::string_view text) {
    std::string separators = ",;\t|";
    Cells cells;
    for (uint32_t number = 1; number <= kMaxTitleLines && !text.empty(); ++number) {
        const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
        if (line.size() == 5 && canonical(line.substr(0, 3)) == "SEP" && line[3] == '=')
            separators.insert(separators.begin(), line.back());
        for (const char separator : separators) {
            if (Splitter(line, separator, number).next(cells) &&
                std::ranges::count_if(
                    cells, [](auto cell) { return heading_named(cell) != nullptr; }) >= 3)
                return Splitter(text, separator, number);
        }
        text.remove_prefix(line.size());
        skip(text, "\r");
        skip(text, "\n");
    }
    return fail(
        fmt::format("no header row; a trace is a CSV file with the columns {}", kRequiredColumns));
}

// Converts cells to rows, using the column positions in the header.
class Layout {
public:
    static Result<Layout> from(const Cells& header, char separator) {
        Layout layout;
        // Where a point marks thousands, commas cannot separate the cells.
        layout.time_format_.point_is_decimal = separator == ',';
        std::ranges::transform(header, std::back_inserter(layout.names_), canonical);
        for (const Heading& heading : kHeadings) {
            const auto found = std::ranges::find(layout.names_, heading.name);
            if (found == layout.names_.end() || layout.has(heading.column))
                continue;
            if (std::ranges::count(layout.names_, heading.name) > 1)
                return fail(
                    fmt::format("two columns are {}; remove one", kColumns[heading.column]));
            layout.positions_[heading.column] = found - layout.names_.begin();
            layout.time_format_.decimals += heading.decimals;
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
               is_header(cells);
    }

    std::string_view event_of(const Cells& cells) const { return cell(cells, kEvent); }

    // Returns nothing for an unrelated event.
    Result<std::optional<Row>> parse(const Cells& cells) {
        // Extra cells usually mean that an unquoted 1,234 has shifted the cells after it. A
        // separator at the end of every row is harmless.
        if (first_width_ == 0)
            first_width_ = cells.size();
        if (cells.size() > names_.size() && (cells.size() != first_width_ || !cells.back().empty()))
            return fail(fmt::format(
                "{} cells under {} headings; write numbers with no separator, and quote text",
                cells.size(), names_.size()));
        const std::string_view name = cell(cells, kEvent);
        if (name.empty())
            return fail("the row has no event; fill it in, or remove the row");
        auto row = parse_event(name, cells);
        if (!row || !*row)
            return row;
        const std::string_view text = cell(cells, kTime);
        if (text.empty())
            return missing((*row)->event, kTime);
        const auto time_us = parse_time(text, time_format_);
        if (!time_us)
            return fail(fmt::format("{} {} {}",
                                    time_format_.decimals == 0 ? kColumns[kTime] : "time",
                                    quote(text), time_us.error().message));
        (*row)->time_us = *time_us;
        return row;
    }

private:
    static tl::unexpected<Error> missing(EventType event, Column column) {
        return fail(fmt::format("{} has no {}; fill it in, or remove the row", name_of(event),
                                kColumns[column]));
    }

    bool is_header(const Cells& cells) const {
        const std::string_view time = cell(cells, kTime);
        return !time.empty() && time.front() > '9' && heading_named(time) != nullptr;
    }

    Result<std::optional<Row>> parse_event(std::string_view name, const Cells& cells) const {
        if (const auto event = event_named(name))
            return parse_columns(*event, cells);
        const WindowsEvent* logged = find_windows_event(name);
        if (logged == nullptr)
            return std::nullopt;
        return to_row(*logged, [&](std::string_view field) {
            const size_t place = std::ranges::find(names_, canonical(field)) - names_.begin();
            return place < std::min(names_.size(), cells.size()) ? cells[place] : "";
        });
    }

    Result<std::optional<Row>> parse_columns(EventType event, const Cells& cells) const {
        std::array<uint64_t, kColumns.size()> values{};
        for (const Column column : {kFrame, kPart, kProcessing, kRate, kSize}) {
            const std::string_view text = cell(cells, column);
            if (!is_about_a_frame(event) || (column > kPart && text.empty()))
                continue;
            if (text.empty())
                return missing(event, column);
            const auto value = parse_number(text, column == kFrame ? INT64_MAX : UINT32_MAX);
            if (!value)
                return fail(
                    fmt::format("{} {} {}", kColumns[column], quote(text), value.error().message));
            values[column] = *value;
        }
        std::string detail = printable(cell(cells, kDetail).substr(0, kMaxDetail));
        for (size_t at = 0; (at = detail.find("\"\"", at)) != std::string::npos; ++at)
            detail.erase(at, 1);
        return Row{.event = event,
                   .frame = values[kFrame],
                   .part = static_cast<uint32_t>(values[kPart]),
                   .processing_us = static_cast<uint32_t>(values[kProcessing]),
                   .rate_kbps = static_cast<uint32_t>(values[kRate]),
                   .size_bytes = static_cast<uint32_t>(values[kSize]),
                   .detail = std::move(detail)};
    }

    std::string_view cell(const Cells& cells, Column column) const {
        const size_t place = positions_[column].value_or(cells.size());
        return place < cells.size() ? cells[place] : "";
    }

    std::array<std::optional<size_t>, kColumns.size()> positions_;
    std::vector<std::string> names_;
    TimeFormat time_format_;
    size_t first_width_ = 0;
};

// Cuts a stream into rows of cells.
class CellStream {
public:
    CellStream(TextStream& text, const Splitter& header)
        : text_(text), separator_(header.separator()), next_line_(header.line()) {}

    // Returns false at the end. The cells are valid until the next call.
    Result<bool> next(Cells& cells) {
        line_ = next_line_;
        const auto window = text_.peek();
        if (!window || window->empty())
            return window.map([](auto) { return false; });
        Splitter splitter(*window, separator_, line_);
        if (const auto split = splitter.next(cells); !split)
            return fail(split.error());
        const size_t size = window->size() - splitter.rest().size();
        if (size > TextStream::kWindowBytes)
            return fail("a row is over the limit of 1 MiB");
        text_.consume(size);
        next_line_ = splitter.line();
        return true;
    }

    uint64_t line() const { return line_; }
    tl::unexpected<Error> at_line(const Error& error) const {
        return fail(fmt::format("line {}: {}", line_, error.message),
                    error.code != 0 ? error.code : EINVAL);
    }

private:
    TextStream& text_;
    char separator_;
    uint64_t next_line_;
    uint64_t line_ = 0;
};

Result<Facts> read_rows(CellStream& rows, Layout& layout, const RowHandler& handle) {
    Facts facts{.has_sizes = layout.has(kSize)};
    std::string if_empty = "there are no rows under the header; record while a TV is connected";
    for (Cells cells;;) {
        const auto more = rows.next(cells);
        if (!more)
            return rows.at_line(more.error());
        if (!*more)
            return facts.rows != 0 ? Result<Facts>(facts) : fail(if_empty);
        if (layout.is_filler(cells))
            continue;
        const auto row = layout.parse(cells);
        if (!row)
            return rows.at_line(row.error());
        if (*row) {
            ++facts.rows;
            handle(**row, rows.line());
        } else if (facts.unrelated++ == 0) {
            if_empty = fmt::format(
                "line {}: event {} is unknown, as are all others; use names such as FRAME_START",
                rows.line(), quote(layout.event_of(cells)));
        }
    }
}

}  // namespace

Result<Facts> read_table(TextStream& text, const RowHandler& handle) {
    const auto start = text.peek();
    const auto header = start.and_then(find_header);
    if (!header)
        return fail(header.error());
    text.consume(start->size() - header->rest().size());
    CellStream rows(text, *header);
    Cells cells;
    auto layout =
        rows.next(cells).and_then([&](bool) { return Layout::from(cells, header->separator()); });
    if (!layout)
        return rows.at_line(layout.error());
    return read_rows(rows, *layout, handle);
}

}  // namespace castport::trace
