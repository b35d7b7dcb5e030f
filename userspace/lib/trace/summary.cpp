// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "userspace/lib/trace/distribution.h"
#include "userspace/lib/trace/recent_frames.h"

namespace castport::trace {
namespace {

constexpr uint64_t kSecondUs = 1'000'000;

struct Progress {
    std::optional<uint64_t> start_us, converted_us, encoded_us, first_sent_us;
    bool ended = false;  // sent or dropped
};

Stage stage(std::string_view key, std::string_view label, const Distribution& samples) {
    Stage result{key, label, samples.count()};
    for (size_t i = 0; i < kPercentiles.size(); ++i)
        result.us[i] = samples.percentile(kPercentiles[i].percent);
    return result;
}

class Summarizer {
public:
    std::optional<FrameTiming> add(const Row& row) {
        begin_us_ = std::min(begin_us_, row.time_us);
        // A row out of order must not make a stage negative.
        now_us_ = std::max(now_us_, row.time_us);
        ++counts_.at(static_cast<size_t>(row.event));
        rates_kbps_ += row.event == EventType::EncodeComplete ? row.rate_kbps : 0;
        count_bytes(bytes_sent(row));
        if (row.event == EventType::RowsLost)
            frames_ = {};
        if (!is_about_a_frame(row.event))
            return std::nullopt;
        const auto timing = follow(row, frames_[row.frame]);
        frames_.trim([](uint64_t, const Progress&) {});
        if (timing)
            count_stages(*timing);
        return timing;
    }

    Summary finish(const Facts& facts) const {
        return {
            .facts = facts,
            .duration_us = now_us_ - begin_us_,
            .frames_sent = total_.count(),
            .figures = figures(facts),
            .stages = {stage("convert", "Wait and convert", convert_),
                       stage("encode", "Encode", encode_), stage("send", "Queue and send", send_),
                       stage("first_chunk", "Start to first chunk", first_chunk_),
                       stage("total", "Start to last chunk", total_),
                       stage("convert_work", "Work per conversion", convert_work_),
                       stage("encode_work", "Work per slice", encode_work_)}};
    }

private:
    void count_bytes(uint32_t size) {
        const uint64_t second = (now_us_ - begin_us_) / kSecondUs;
        if (std::exchange(second_, second) != second)
            second_bytes_ = 0;
        second_bytes_ += size;
        peak_bytes_ = std::max(peak_bytes_, second_bytes_);
        bytes_ += size;
    }

    std::optional<FrameTiming> follow(const Row& row, Progress& frame) {
        if (row.event == EventType::FrameStart) {
            frame = {.start_us = now_us_};
        } else if (row.event == EventType::ColorConvertComplete) {
            convert_work_.add(row.processing_us);
            if (!frame.encoded_us)
                frame.converted_us = now_us_;
        } else if (row.event == EventType::EncodeComplete) {
            encode_work_.add(row.processing_us);
            frames_.set_shown(row.frame);
            if (row.part == 0 && frame.encoded_us)
                ++reencodes_;
            else if (row.part == 0)
                frame.encoded_us = now_us_;
        } else if (row.event == EventType::FrameDropped) {
            dropped_ += std::exchange(frame.ended, true) ? 0 : 1;
        } else if (row.event == EventType::ChunkSent && !frame.ended) {
            const uint64_t first_sent_us = frame.first_sent_us.value_or(now_us_);
            frame.first_sent_us = first_sent_us;
            frame.ended = row.part == 0;
            if (frame.ended && frame.start_us && frame.encoded_us)
                return FrameTiming{row.frame,         *frame.start_us, frame.converted_us,
                                   *frame.encoded_us, first_sent_us,   now_us_};
        }
        return std::nullopt;
    }

    void count_stages(const FrameTiming& timing) {
        if (timing.converted_us)
            convert_.add(*timing.converted_us - timing.start_us);
        encode_.add(timing.encoded_us - timing.converted_us.value_or(timing.start_us));
        send_.add(timing.sent_us - timing.encoded_us);
        first_chunk_.add(timing.first_sent_us - timing.start_us);
        total_.add(timing.total_us());
    }

    std::vector<Figure> figures(const Facts& facts) const {
        const auto count = [&](EventType event) { return counts_.at(static_cast<size_t>(event)); };
        const uint64_t duration_us = now_us_ - begin_us_;
        std::optional<uint64_t> mean_kbps, peak_kbps, encoder_kbps;
        if (bytes_ != 0 && duration_us != 0)
            mean_kbps = static_cast<uint64_t>(std::min(bytes_ * 8e3 / duration_us, 1e18));
        if (bytes_ != 0 && duration_us >= kSecondUs)
            peak_kbps = peak_bytes_ * 8 / 1000;
        if (const uint64_t slices = count(EventType::EncodeComplete); slices != 0)
            encoder_kbps = rates_kbps_ / slices;
        return {
            {"duration_ms", "Duration, ms", duration_us / 1000},
            {"frames_started", "Frames started", count(EventType::FrameStart)},
            {"frames_sent", "Frames sent", total_.count()},
            {"frames_dropped", "Frames dropped", dropped_},
            {"reencodes", "Re-encodes", reencodes_},
            {"repeats", "Repeats", count(EventType::Repeat)},
            {"chunks_sent", "Chunks sent", count(EventType::ChunkSent)},
            {"iframes", "I-frames",
             facts.has_sizes ? std::optional(count(EventType::DriverDefined1)) : std::nullopt},
            {"iframe_requests", "I-frame requests", count(EventType::IframeRequest)},
            {"queue_resets", "Queue resets", count(EventType::ChunkReset)},
            {"gaps", "Gaps in the trace", count(EventType::RowsLost)},
            {"mean_kbps", "Video sent, kbit/s", mean_kbps},
            {"peak_kbps", "Busiest second, kbit/s", peak_kbps},
            {"encoder_kbps", "Encoder's rate, kbit/s", encoder_kbps},
            {"report_violations", "Reports Windows refused", count(EventType::ReportViolation)},
            {"unrelated_events", "Events passed over", facts.unrelated},
        };
    }

    uint64_t begin_us_ = UINT64_MAX;
    uint64_t now_us_ = 0;
    std::array<uint64_t, kEventNames.size()> counts_{};
    uint64_t rates_kbps_ = 0;
    uint64_t bytes_ = 0;
    uint64_t second_ = 0;
    uint64_t second_bytes_ = 0;
    uint64_t peak_bytes_ = 0;
    uint64_t dropped_ = 0;
    uint64_t reencodes_ = 0;
    RecentFrames<Progress> frames_;
    Distribution convert_, encode_, send_, first_chunk_, total_, convert_work_, encode_work_;
};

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

Result<Summary> summarize(const Reader& read, const Observer& observe) {
    Summarizer summarizer;
    const auto facts = read([&](const Row& row, uint64_t /*line*/) {
        const auto timing = summarizer.add(row);
        if (observe)
            observe(row, timing);
    });
    return facts.map([&](const Facts& found) { return summarizer.finish(found); });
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
