// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/summary.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace castport::trace {
namespace {

constexpr uint64_t kSecondUs = 1'000'000;

struct Progress {
    std::optional<uint64_t> start_us, converted_us, encoded_us, first_sent_us;
    bool ended = false;  // sent or dropped
};

struct FrameStatistics {
    std::vector<FrameTiming> timings;
    std::vector<uint64_t> convert_work_us, encode_work_us;
    uint64_t dropped = 0;
    uint64_t reencodes = 0;
};

FrameStatistics follow_frames(const Table& table) {
    FrameStatistics statistics;
    std::map<uint64_t, Progress> frames;
    uint64_t now = 0;
    for (const Row& row : table.rows) {
        // A row out of order must not make a stage negative.
        now = std::max(now, row.time_us);
        if (row.event == EventType::RowsLost)
            frames.clear();
        if (!is_about_a_frame(row.event))
            continue;
        Progress& frame = frames[row.frame];
        if (row.event == EventType::FrameStart) {
            frame = {.start_us = now};
        } else if (row.event == EventType::ColorConvertComplete) {
            statistics.convert_work_us.push_back(row.processing_us);
            if (!frame.encoded_us)
                frame.converted_us = now;
        } else if (row.event == EventType::EncodeComplete) {
            statistics.encode_work_us.push_back(row.processing_us);
            if (row.part == 0 && frame.encoded_us)
                ++statistics.reencodes;
            else if (row.part == 0)
                frame.encoded_us = now;
        } else if (row.event == EventType::FrameDropped) {
            statistics.dropped += std::exchange(frame.ended, true) ? 0 : 1;
        } else if (row.event == EventType::ChunkSent && !frame.ended) {
            const uint64_t first_sent_us = frame.first_sent_us.value_or(now);
            frame.first_sent_us = first_sent_us;
            frame.ended = row.part == 0;
            if (frame.ended && frame.start_us && frame.encoded_us)
                statistics.timings.push_back({row.frame, *frame.start_us, frame.converted_us,
                                              *frame.encoded_us, first_sent_us, now});
        }
    }
    return statistics;
}

// Percentiles use the nearest-rank method, so each is a value that really occurred.
Stage stage(std::string_view key, std::string_view label, std::vector<uint64_t> samples) {
    Stage result{key, label, samples.size()};
    for (size_t i = 0; i < kPercentiles.size() && !samples.empty(); ++i) {
        const auto nth =
            samples.begin() + (samples.size() * kPercentiles[i].percent + 99) / 100 - 1;
        std::ranges::nth_element(samples, nth);
        result.us[i] = *nth;
    }
    return result;
}

std::vector<Stage> stages_of(const FrameStatistics& statistics) {
    std::vector<uint64_t> convert, encode, send, first, last;
    for (const FrameTiming& timing : statistics.timings) {
        if (timing.converted_us)
            convert.push_back(*timing.converted_us - timing.start_us);
        encode.push_back(timing.encoded_us - timing.converted_us.value_or(timing.start_us));
        send.push_back(timing.sent_us - timing.encoded_us);
        first.push_back(timing.first_sent_us - timing.start_us);
        last.push_back(timing.total_us());
    }
    return {stage("convert", "Wait and convert", std::move(convert)),
            stage("encode", "Encode", std::move(encode)),
            stage("send", "Queue and send", std::move(send)),
            stage("first_chunk", "Start to first chunk", std::move(first)),
            stage("total", "Start to last chunk", std::move(last)),
            stage("convert_work", "Work per conversion", statistics.convert_work_us),
            stage("encode_work", "Work per slice", statistics.encode_work_us)};
}

std::string text_of(const Figure& figure) {
    return figure.value ? std::to_string(*figure.value) : "-";
}

std::string text_of(const Stage& stage, size_t percentile) {
    return stage.count == 0 ? "-" : fmt::format("{:.3f}", stage.us[percentile] / 1e3);
}

}  // namespace

uint32_t bytes_sent(const Row& row) {
    return row.event == EventType::ChunkSent || row.event == EventType::Repeat ? row.size_bytes : 0;
}

Summary summarize(const Table& table) {
    const auto [first, last] = std::ranges::minmax_element(table.rows, {}, &Row::time_us);
    Summary summary{.begin_us = first->time_us, .duration_us = last->time_us - first->time_us};

    std::array<uint64_t, kEventNames.size()> counts{};
    std::map<uint64_t, uint64_t> bytes_by_second;
    uint64_t bytes = 0;
    uint64_t rates_kbps = 0;
    for (const Row& row : table.rows) {
        ++counts.at(static_cast<size_t>(row.event));
        rates_kbps += row.event == EventType::EncodeComplete ? row.rate_kbps : 0;
        if (const uint32_t size = bytes_sent(row); size != 0) {
            bytes += size;
            bytes_by_second[(row.time_us - summary.begin_us) / kSecondUs] += size;
        }
    }
    const auto count = [&](EventType event) { return counts.at(static_cast<size_t>(event)); };
    std::optional<uint64_t> mean_kbps, peak_kbps, encoder_kbps;
    if (bytes != 0 && summary.duration_us != 0)
        mean_kbps = static_cast<uint64_t>(std::min(bytes * 8e3 / summary.duration_us, 1e18));
    if (summary.duration_us >= kSecondUs) {
        for (const auto& [second, size] : bytes_by_second)
            peak_kbps = std::max(peak_kbps.value_or(0), size * 8 / 1000);
    }
    if (const uint64_t slices = count(EventType::EncodeComplete); slices != 0)
        encoder_kbps = rates_kbps / slices;

    FrameStatistics statistics = follow_frames(table);
    summary.figures = {
        {"duration_ms", "Duration, ms", summary.duration_us / 1000},
        {"frames_started", "Frames started", count(EventType::FrameStart)},
        {"frames_sent", "Frames sent", statistics.timings.size()},
        {"frames_dropped", "Frames dropped", statistics.dropped},
        {"reencodes", "Re-encodes", statistics.reencodes},
        {"repeats", "Repeats", count(EventType::Repeat)},
        {"chunks_sent", "Chunks sent", count(EventType::ChunkSent)},
        {"iframes", "I-frames",
         table.has_sizes ? std::optional(count(EventType::DriverDefined1)) : std::nullopt},
        {"iframe_requests", "I-frame requests", count(EventType::IframeRequest)},
        {"queue_resets", "Queue resets", count(EventType::ChunkReset)},
        {"gaps", "Gaps in the trace", count(EventType::RowsLost)},
        {"mean_kbps", "Video sent, kbit/s", mean_kbps},
        {"peak_kbps", "Busiest second, kbit/s", peak_kbps},
        {"encoder_kbps", "Encoder's rate, kbit/s", encoder_kbps},
    };
    summary.stages = stages_of(statistics);
    summary.timings = std::move(statistics.timings);
    return summary;
}

std::string to_text(const Summary& summary) {
    std::string text;
    for (const Figure& figure : summary.figures)
        text += fmt::format("{:<24}{:>10}\n", figure.label, text_of(figure));
    text += fmt::format("\n{:<24}{:>10}", "Latency, ms", "count");
    for (const Percentile& percentile : kPercentiles)
        text += fmt::format(" {:>9}", percentile.name);
    for (const Stage& stage : summary.stages) {
        text += fmt::format("\n{:<24}{:>10}", stage.label, stage.count);
        for (size_t i = 0; i < kPercentiles.size(); ++i)
            text += fmt::format(" {:>9}", text_of(stage, i));
    }
    return text + "\n";
}

std::string to_text(const Summary& a, const Summary& b) {
    const auto line = [](std::string_view label, std::string_view left, std::string_view right,
                         std::string_view difference) {
        return fmt::format("{:<28} {:>10} {:>10} {:>10}\n", label, left, right, difference);
    };
    std::string text = line("", "A", "B", "B - A");
    for (size_t i = 0; i < a.figures.size(); ++i) {
        const auto& left = a.figures[i].value;
        const auto& right = b.figures[i].value;
        text +=
            line(a.figures[i].label, text_of(a.figures[i]), text_of(b.figures[i]),
                 left && right ? fmt::format("{:+}", static_cast<int64_t>(*right - *left)) : "-");
    }
    text += "\nLatency, ms\n";
    for (size_t i = 0; i < a.stages.size(); ++i) {
        const Stage& left = a.stages[i];
        const Stage& right = b.stages[i];
        for (size_t p = 0; p < kPercentiles.size(); ++p) {
            const double difference_ms = static_cast<int64_t>(right.us[p] - left.us[p]) / 1e3;
            text += line(
                fmt::format("{:<24}{}", p == 0 ? left.label : "", kPercentiles[p].name),
                text_of(left, p), text_of(right, p),
                left.count != 0 && right.count != 0 ? fmt::format("{:+.3f}", difference_ms) : "-");
        }
    }
    return text;
}

}  // namespace castport::trace
