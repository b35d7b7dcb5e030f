// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/perfetto.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "userspace/lib/trace/summary.h"

namespace castport::trace {
namespace {

constexpr size_t kBlockBytes = 1 << 16;

constexpr std::array<std::string_view, 5> kTracks{"Desktop", "Convert", "Encode", "Send",
                                                  "Session"};

size_t track_of(EventType event) {
    switch (event) {
    case EventType::FrameStart:
    case EventType::FrameDropped:
        return 1;
    case EventType::ColorConvertComplete:
        return 2;
    case EventType::EncodeComplete:
    case EventType::DriverDefined1:
    case EventType::DriverDefined2:
        return 3;
    case EventType::ChunkSent:
    case EventType::Repeat:
        return 4;
    default:
        return 5;
    }
}

// A long trace has millions of events, so these are formatted without a document being built.
// `busy_until_us` keeps a track's spans from overlapping, which viewers reject.
std::string event_of(const Row& row, uint64_t& busy_until_us) {
    const std::string arguments =
        is_about_a_frame(row.event)
            ? fmt::format(
                  R"("frame":{},"part":{},"processing_us":{},"rate_kbps":{},"size_bytes":{})",
                  row.frame, row.part, row.processing_us, row.rate_kbps, row.size_bytes)
            : R"("detail":)" + nlohmann::json(row.detail).dump();
    const uint64_t room_us = row.time_us - std::min(busy_until_us, row.time_us);
    const uint64_t took_us = std::min<uint64_t>(row.processing_us, room_us);
    busy_until_us = row.time_us;
    return fmt::format(
        ",\n"
        R"({{"name":"{}",{},"ts":{},"pid":1,"tid":{},"args":{{{}}}}})",
        name_of(row.event),
        took_us != 0 ? fmt::format(R"("ph":"X","dur":{})", took_us) : R"("ph":"i","s":"t")",
        row.time_us - took_us, track_of(row.event), arguments);
}

std::string span_of(const FrameTiming& timing) {
    const auto edge = [&](char phase, uint64_t time_us) {
        return fmt::format(
            ",\n"
            R"({{"name":"Frame","cat":"frame","ph":"{}","id":{},"ts":{},"pid":1,"tid":1}})",
            phase, timing.frame, time_us);
    };
    return edge('b', timing.start_us) + edge('e', timing.sent_us);
}

}  // namespace

Result<> export_events(const Reader& read, const std::function<Result<>(std::string_view)>& write) {
    std::string block = R"({"displayTimeUnit":"ms","traceEvents":[)"
                        "\n"
                        R"({"name":"process_name","ph":"M","pid":1,"args":{"name":"Castport"}})";
    Result<> written;
    const auto add = [&](const std::string& text) {
        block += text;
        if (block.size() >= kBlockBytes)
            written = write(std::exchange(block, {}));
    };
    for (size_t i = 0; i < kTracks.size(); ++i)
        add(fmt::format(
            ",\n"
            R"({{"name":"thread_name","ph":"M","pid":1,"tid":{},"args":{{"name":"{}"}}}})",
            i + 1, kTracks[i]));
    std::array<uint64_t, kTracks.size()> busy_until_us{};
    const auto summary = summarize(read, [&](const Row& row, const auto& timing) {
        if (written)
            add(event_of(row, busy_until_us.at(track_of(row.event) - 1)) +
                (timing ? span_of(*timing) : ""));
    });
    if (!summary)
        return fail(summary.error());
    return written ? write(block + "\n]}\n") : written;
}

}  // namespace castport::trace
