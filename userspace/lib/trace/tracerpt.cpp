// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/tracerpt.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "userspace/lib/base/text.h"
#include "userspace/lib/trace/csv.h"
#include "userspace/lib/trace/windows_events.h"

namespace castport::trace {
namespace {

constexpr std::string_view kProvider = "Microsoft-Windows-DxgKrnl";
constexpr std::string_view kProviderGuid = "{802ec45a-1e99-4b83-9920-87c98277ba9d}";
constexpr int64_t kMicroseconds = 1'000'000;

bool is_provider(std::string_view name) {
    return equals_ignoring_case(name, kProvider) || equals_ignoring_case(name, kProviderGuid);
}

// Passes the events of either format on as rows, and counts them.
struct Collector {
    Result<> add(const WindowsEvent& event, const Fields& fields, const Result<uint64_t>& time_us,
                 uint64_t line) {
        auto row = time_us.and_then([&](uint64_t) { return to_row(event, fields); });
        if (!row)
            return fail(fmt::format("line {}: {}", line, row.error().message), EINVAL);
        if (!*row) {
            ++facts.unrelated;
            return {};
        }
        (*row)->time_us = *time_us;
        ++facts.rows;
        handle(**row, line);
        return {};
    }

    Result<Facts> finish() const {
        if (facts.rows == 0)
            return fail(
                fmt::format("none of its {} events is about Miracast; record {} with the "
                            "keyword 0x40000 while a TV is connected",
                            facts.unrelated, kProvider));
        return facts;
    }

    const RowHandler& handle;
    Facts facts;
};

// Takes a time like 2026-11-27T21:54:45.250926100-07:00. GLib would round the fraction.
Result<uint64_t> parse_system_time(std::string text) {
    const std::string given = text;
    std::string fraction;
    if (const size_t point = text.find('.'); point != std::string::npos) {
        fraction =
            text.substr(point + 1, text.find_first_not_of("0123456789", point + 1) - point - 1);
        text.erase(point, fraction.size() + 1);
    }
    fraction.resize(6, '0');
    g_autoptr(GTimeZone) utc = g_time_zone_new_utc();
    g_autoptr(GDateTime) time = g_date_time_new_from_iso8601(text.c_str(), utc);
    if (time == nullptr || g_date_time_to_unix(time) < 0)
        return fail(fmt::format("SystemTime {} is not a date and time", quote(given)));
    return g_date_time_to_unix(time) * kMicroseconds + std::stoi(fraction);
}

// Clock-Time counts in units of 100 ns from the year 1601.
Result<uint64_t> parse_clock_time(std::string_view text) {
    constexpr uint64_t kYear1970Us = uint64_t{11'644'473'600} * kMicroseconds;
    const auto ticks = parse_number(text, UINT64_MAX);
    if (!ticks)
        return fail(fmt::format("Clock-Time {} {}", quote(text), ticks.error().message));
    // With -rts, tracerpt writes the clock's raw count, whose unit the file does not give.
    if (*ticks / 10 < kYear1970Us)
        return fail(
            fmt::format("Clock-Time {} is not a date; run tracerpt without -rts", quote(text)));
    return *ticks / 10 - kYear1970Us;
}

class XmlReader {
public:
    explicit XmlReader(const RowHandler& handle) : collector_{handle} {}

    Result<Facts> read(TextStream& text) {
        static constexpr GMarkupParser kParser{
            .start_element =
                [](GMarkupParseContext*, const char* name, const char** keys, const char** values,
                   gpointer self,
                   GError**) { static_cast<XmlReader*>(self)->open(name, keys, values); },
            .end_element = [](GMarkupParseContext*, const char* name, gpointer self,
                              GError**) { static_cast<XmlReader*>(self)->close(name); },
            .text =
                [](GMarkupParseContext*, const char* part, gsize size, gpointer self, GError**) {
                    if (std::string* target = static_cast<XmlReader*>(self)->target_)
                        target->append(part, size);
                }};
        g_autoptr(GMarkupParseContext) context =
            g_markup_parse_context_new(&kParser, GMarkupParseFlags{}, this, nullptr);
        g_autoptr(GError) error = nullptr;
        for (bool more = true; more && error == nullptr && result_;) {
            const auto rest = text.peek();
            if (!rest)
                return fail(rest.error());
            // A line at a time, so that each event's line is known.
            const std::string_view piece = rest->substr(0, kMaxPieceBytes);
            const std::string_view line =
                piece.substr(0, std::min(piece.find('\n'), piece.size()) + 1);
            more = !line.empty();
            if (more)
                feed(context, line, &error);
            else
                g_markup_parse_context_end_parse(context, &error);
            text.consume(line.size());
        }
        if (result_ && error != nullptr)
            return fail(
                fmt::format("line {}: the XML is damaged or cut short; run tracerpt again", line_),
                EINVAL);
        return result_.and_then([&] { return collector_.finish(); });
    }

private:
    static constexpr size_t kMaxPieceBytes = 4096;
    static constexpr size_t kMaxDepth = 32;

    void feed(GMarkupParseContext* context, std::string_view line, GError** error) {
        // The strings of other providers' events may hold any bytes, and we need only ASCII.
        std::string ascii(line);
        std::ranges::replace_if(
            ascii, [](char c) { return c == 0 || (c & 0x80) != 0; }, '?');
        g_markup_parse_context_parse(context, ascii.data(), std::ssize(ascii), error);
        line_ += line.ends_with('\n') ? 1 : 0;
        event_bytes_ += line.size();
        if (result_ && (event_bytes_ > TextStream::kWindowBytes || depth_ > kMaxDepth))
            result_ = fail(fmt::format("line {}: an event is over the limit of 1 MiB and {} levels",
                                       line_, kMaxDepth),
                           EFBIG);
    }

    void open(std::string_view name, const char** keys, const char** values) {
        const auto attribute = [&](std::string_view key) -> std::string {
            for (size_t i = 0; keys[i] != nullptr; ++i) {
                if (keys[i] == key)
                    return values[i];
            }
            return {};
        };
        ++depth_;
        target_ = nullptr;
        if (name == "Event")
            event_ = {.line = line_};
        else if (name == "Provider")
            event_.is_ours |= is_provider(attribute("Name")) || is_provider(attribute("Guid"));
        else if (name == "TimeCreated")
            event_.time = attribute("SystemTime");
        else if (name == "EventID")
            target_ = &event_.id;
        else if (name == "Data" && event_.is_ours)
            target_ = &event_.data[attribute("Name")];
    }

    void close(std::string_view name) {
        --depth_;
        target_ = nullptr;
        if (name != "Event" || !result_)
            return;
        event_bytes_ = 0;
        const Event event = std::exchange(event_, {});
        const WindowsEvent* known = event.is_ours ? find_windows_event(trim(event.id)) : nullptr;
        if (known == nullptr) {
            ++collector_.facts.unrelated;
            return;
        }
        const auto fields = [&](std::string_view field) {
            const auto found = event.data.find(field);
            return found != event.data.end() ? trim(found->second) : "";
        };
        result_ = collector_.add(*known, fields, parse_system_time(event.time), event.line);
    }

    struct Event {
        uint64_t line = 0;
        bool is_ours = false;
        std::string id;
        std::string time;
        std::map<std::string, std::string, std::less<>> data;
    };

    Collector collector_;
    Result<> result_;
    Event event_;
    std::string* target_ = nullptr;  // takes the open element's text
    uint64_t line_ = 1;
    size_t depth_ = 0;
    size_t event_bytes_ = 0;
};

// The places of the CSV's columns. An event's fields follow one another from `data` on.
struct CsvLayout {
    char separator;
    size_t id;
    size_t time;
    size_t data;
};

std::string_view first_line(std::string_view text) {
    return {text.begin(),
            std::ranges::find_if(text, [](char c) { return c == '\r' || c == '\n'; })};
}

std::optional<CsvLayout> csv_layout(std::string_view header) {
    Cells cells;
    const auto place = [&](std::string_view name) -> size_t {
        return std::ranges::find(cells, name, canonical) - cells.begin();
    };
    for (const char separator : {',', ';', '\t'}) {
        if (!Splitter(header, separator, 1).next(cells))
            continue;
        const CsvLayout layout{separator, place("EVENTID"), place("CLOCKTIME"), place("USERDATA")};
        if (std::max({layout.id, layout.time, layout.data}) < cells.size())
            return layout;
    }
    return std::nullopt;
}

Result<> read_csv_line(std::string_view line, uint64_t number, const CsvLayout& layout,
                       Cells& cells, Collector& collector) {
    // tracerpt does not escape strings, so another event's line may be no valid CSV.
    std::ignore = Splitter(line, layout.separator, number).next(cells);
    const auto cell = [&](size_t place) { return place < cells.size() ? cells[place] : ""; };
    const WindowsEvent* event =
        is_provider(cell(0)) ? find_windows_event(cell(layout.id)) : nullptr;
    if (event == nullptr) {
        collector.facts.unrelated += cells.size() > layout.time ? 1 : 0;
        return {};
    }
    const auto fields = [&](std::string_view name) {
        return cell(layout.data + (std::ranges::find(event->fields, name) - event->fields.begin()));
    };
    return collector.add(*event, fields, parse_clock_time(cell(layout.time)), number);
}

}  // namespace

// A log is binary, and begins with a record that names its session and its file in UTF-16.
bool is_event_trace_log(std::string_view start) {
    using namespace std::string_view_literals;
    return start.substr(0, 4096).find(".\0e\0t\0l\0"sv) != std::string_view::npos;
}

bool is_tracerpt_xml(std::string_view start) {
    const std::string_view text = trim(start.substr(0, 4096));
    return text.starts_with("<?xml") || text.starts_with("<Event");
}

bool is_tracerpt_csv(std::string_view start) {
    return csv_layout(first_line(start)).has_value();
}

Result<Facts> read_tracerpt_xml(TextStream& text, const RowHandler& handle) {
    return XmlReader(handle).read(text);
}

Result<Facts> read_tracerpt_csv(TextStream& text, const RowHandler& handle) {
    Collector collector{handle};
    std::optional<CsvLayout> layout;
    Cells cells;
    for (uint64_t number = 1;; ++number) {
        const auto window = text.peek();
        if (!window || window->empty())
            return window.and_then([&](auto) { return collector.finish(); });
        const std::string_view line = first_line(*window);
        if (line.size() >= TextStream::kWindowBytes)
            return fail(fmt::format("line {}: a row is over the limit of 1 MiB", number), EFBIG);
        if (!layout)
            layout = csv_layout(line);
        else if (const auto read = read_csv_line(line, number, *layout, cells, collector); !read)
            return fail(read.error());
        std::string_view rest = window->substr(line.size());
        skip(rest, "\r");
        skip(rest, "\n");
        text.consume(window->size() - rest.size());
    }
}

}  // namespace castport::trace
