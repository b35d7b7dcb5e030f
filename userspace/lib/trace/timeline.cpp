// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/timeline.h"

#include <fmt/format.h>
#include <glib.h>

#include <algorithm>
#include <cmath>

#include "userspace/lib/base/terminal.h"

namespace castport::trace {
namespace {

constexpr double kLeft = 130;
constexpr double kWidth = 960;
constexpr double kRight = kLeft + kWidth;
constexpr double kPlotHeight = 130;
constexpr double kRowHeight = 18;
constexpr uint64_t kMinPlotColumnUs = 100'000;

// Okabe and Ito's colours, which people with colour blindness can tell apart.
constexpr std::string_view kBlue = "#0072b2";
constexpr std::string_view kPaleBlue = "#c5e1f2";
constexpr std::string_view kGreen = "#009e73";
constexpr std::string_view kOrange = "#e69f00";
constexpr std::string_view kRed = "#d55e00";
constexpr std::string_view kGrey = "#5f6b76";
constexpr std::string_view kGrid = "#e3e7eb";

std::string escape(std::string_view text) {
    std::string safe = printable(text);
    // XML cannot hold these two, even as references.
    for (const std::string_view banned : {"\xef\xbf\xbe", "\xef\xbf\xbf"}) {
        for (size_t at = 0; (at = safe.find(banned, at)) != std::string::npos;)
            safe.replace(at, banned.size(), "?");
    }
    g_autofree char* escaped = g_markup_escape_text(safe.c_str(), -1);
    return escaped;
}

// 1, 2 or 5 times a power of ten, giving at most `ticks` steps.
double step_for(double range, double ticks) {
    const double power = std::pow(10, std::floor(std::log10(range / ticks)));
    for (const double factor : {1, 2, 5}) {
        if (range / (power * factor) <= ticks)
            return power * factor;
    }
    return power * 10;
}

struct Key {
    std::string_view label;
    std::string_view colour;
};

class Timeline {
public:
    Timeline(const Overview& overview, const Summary& summary)
        : fine_(overview),
          coarse_(overview),
          summary_(summary),
          span_us_(std::max<uint64_t>(summary.duration_us, 1)) {
        while (coarse_.column_us() < kMinPlotColumnUs)
            coarse_.widen();
    }

    std::string draw(std::string_view title) {
        body_ += fmt::format(R"(<text x="30" y="38" font-size="20" fill="#1c252d">{}</text>)",
                             escape(title));
        text(30, 60, "start",
             fmt::format("{:.3f} s, {} frames sent", summary_.duration_us / 1e6,
                         summary_.frames_sent));
        draw_latency();
        draw_bit_rate();
        draw_events();
        draw_close_up();
        return fmt::format(
            R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
            R"(font-family="sans-serif" font-size="12" fill="{2}">)"
            "\n"
            R"(<rect width="100%" height="100%" fill="white"/>)"
            "\n{3}</svg>\n",
            kRight + 70, y_ + 20, kGrey, body_);
    }

private:
    void text(double x, double y, std::string_view anchor, std::string_view words) {
        body_ += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\">{}</text>\n", x, y,
                             anchor, escape(words));
    }

    void box(double x, double y, double width, double height, std::string_view colour,
             std::string_view tip = {}) {
        body_ +=
            fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}")",
                        x, y, width, height, colour);
        body_ += tip.empty() ? "/>\n" : "><title>" + escape(tip) + "</title></rect>\n";
    }

    void heading(std::string_view words, std::initializer_list<Key> keys = {}) {
        y_ += 36;
        body_ += fmt::format(R"(<text x="{}" y="{}" font-size="14" fill="#1c252d">{}</text>)",
                             kLeft, y_, words);
        double x = kRight - 135.0 * keys.size();
        for (const Key& key : keys) {
            box(x, y_ - 10, 11, 11, key.colour);
            text(x + 16, y_, "start", key.label);
            x += 135;
        }
        y_ += 14;
    }

    // Grid lines down a panel of `height`, labelled below it.
    void horizontal_axis(double range, std::string_view unit, double height) {
        const double step = step_for(range, 12);
        for (int i = 0; i * step <= range; ++i) {
            const double x = kLeft + kWidth * i * step / range;
            box(x, y_, 1, height, kGrid);
            text(x, y_ + height + 16, "middle", fmt::format("{:g} {}", i * step, unit));
        }
    }

    void time_axis(double height) {
        if (span_us_ > 600e6)
            horizontal_axis(span_us_ / 60e6, "min", height);
        else if (span_us_ > 1e6)
            horizontal_axis(span_us_ / 1e6, "s", height);
        else
            horizontal_axis(span_us_ / 1e3, "ms", height);
    }

    // The share of the session that lies before a column.
    double share_before(const Overview& overview, size_t column) const {
        return std::min(static_cast<double>(overview.column_us()) * column / span_us_, 1.0);
    }
    double share_of(size_t column) const {
        return share_before(coarse_, column + 1) - share_before(coarse_, column);
    }

    struct Series {
        const std::vector<double>& values;
        std::string_view colour;
    };

    // The first series is the tallest, and the others are drawn over it.
    void plot(std::string_view unit, std::initializer_list<Series> all) {
        // One stall must not flatten all the rest, so the tallest few columns may be cut off.
        std::vector<double> sorted = all.begin()->values;
        std::erase(sorted, 0.0);
        std::ranges::sort(sorted);
        const double highest =
            sorted.empty() ? 1 : std::min(sorted.back(), 2 * sorted[sorted.size() * 9 / 10]);
        const double step = step_for(highest, 4);
        const double top = std::ceil(highest / step) * step;
        time_axis(kPlotHeight);
        for (int i = 0; i * step < top + step / 2; ++i) {
            const double y = y_ + kPlotHeight * (1 - i * step / top);
            box(kLeft, y, kWidth, 1, kGrid);
            text(kLeft - 10, y + 4, "end", fmt::format("{:g} {}", i * step, unit));
        }
        for (size_t i = 0; i < coarse_.columns().size(); ++i) {
            const double x = kLeft + kWidth * share_before(coarse_, i);
            const double width = kWidth * share_of(i);
            for (const Series& series : all) {
                const double height = kPlotHeight * std::min(series.values[i] / top, 1.0);
                if (height > 0)
                    box(x, y_ + kPlotHeight - height, width - (width > 8 ? 1 : 0), height,
                        series.colour, fmt::format("{:.3f} {}", series.values[i], unit));
            }
            if (all.begin()->values[i] > top)
                box(x, y_ - 4, width, 4, kRed);
        }
        if (!sorted.empty() && sorted.back() > top) {
            text(kRight + 6, y_ + 2, "start", "peak");
            text(kRight + 6, y_ + 16, "start", fmt::format("{:.4g}", sorted.back()));
        }
        y_ += kPlotHeight + 16;
    }

    void draw_latency() {
        std::vector<double> worst;
        std::vector<double> median;
        for (const Overview::Column& column : coarse_.columns()) {
            worst.push_back(column.latency_us.percentile(100) / 1e3);
            median.push_back(column.latency_us.percentile(50) / 1e3);
        }
        heading("Latency, from a frame's start to its last chunk",
                {{"median", kBlue}, {"worst", kPaleBlue}});
        plot("ms", {{worst, kPaleBlue}, {median, kBlue}});
    }

    void draw_bit_rate() {
        if (!summary_.facts.has_sizes)
            return;
        std::vector<double> mbps(coarse_.columns().size());
        for (size_t i = 0; i < mbps.size(); ++i) {
            if (share_of(i) > 0)
                mbps[i] = coarse_.columns()[i].bytes * 8.0 / (share_of(i) * span_us_);
        }
        heading("Video sent");
        plot("Mbit/s", {{mbps, kGreen}});
    }

    void draw_lane(const Key& key, Overview::Lane lane) {
        uint64_t total = 0;
        uint64_t highest = 0;
        for (const Overview::Column& column : fine_.columns()) {
            total += column.lanes[lane].count;
            highest = std::max(highest, column.lanes[lane].count);
        }
        text(kLeft - 10, y_ + 13, "end", key.label);
        text(kRight + 8, y_ + 13, "start", std::to_string(total));
        for (size_t i = 0; i < fine_.columns().size(); ++i) {
            const auto& [count, first] = fine_.columns()[i].lanes[lane];
            if (count == 0)
                continue;
            const double height = 4 + 10.0 * count / highest;
            box(kLeft + kWidth * share_before(fine_, i), y_ + 16 - height, 3, height, key.colour,
                fmt::format("{} here, from {} {}", count, name_of(first.event), first.detail));
        }
        y_ += kRowHeight;
    }

    void draw_events() {
        heading("Events");
        time_axis(kRowHeight * size_t{Overview::kLanes});
        draw_lane({"I-frames", kBlue}, Overview::kIframes);
        draw_lane({"Repeats", kGreen}, Overview::kRepeats);
        draw_lane({"Drops", kOrange}, Overview::kDrops);
        draw_lane({"Resets, gaps", kRed}, Overview::kTrouble);
        draw_lane({"Session", kGrey}, Overview::kSession);
        y_ += 16;
    }

    void draw_close_up() {
        const std::vector<FrameTiming>& all = fine_.close_up();
        if (all.empty())
            return;
        const auto slowest = std::ranges::max_element(all, {}, &FrameTiming::total_us);
        const double range_us = std::max<uint64_t>(slowest->total_us(), 1);
        heading(fmt::format("Around the slowest frame, at {:.3f} s",
                            (slowest->start_us - fine_.begin_us()) / 1e6),
                {{"wait and convert", kOrange}, {"encode", kBlue}, {"queue and send", kGreen}});
        horizontal_axis(range_us / 1e3, "ms", all.size() * kRowHeight);
        for (const FrameTiming& timing : all) {
            double x = kLeft;
            const auto bar = [&](uint64_t from_us, uint64_t to_us, std::string_view colour) {
                const double width = kWidth * (to_us - from_us) / range_us;
                box(x, y_ + 3, width, kRowHeight - 6, colour,
                    fmt::format("{} us", to_us - from_us));
                x += width;
            };
            const uint64_t converted_us = timing.converted_us.value_or(timing.start_us);
            bar(timing.start_us, converted_us, kOrange);
            bar(converted_us, timing.encoded_us, kBlue);
            bar(timing.encoded_us, timing.sent_us, kGreen);
            text(kLeft - 10, y_ + 13, "end", fmt::format("frame {}", timing.frame));
            text(x + 6, y_ + 13, "start", fmt::format("{:.2f}", timing.total_us() / 1e3));
            y_ += kRowHeight;
        }
        y_ += 16;
    }

    const Overview& fine_;
    Overview coarse_;
    const Summary& summary_;
    double span_us_;
    std::string body_;
    double y_ = 64;
};

}  // namespace

std::string draw_timeline(const Overview& overview, const Summary& summary,
                          std::string_view title) {
    return Timeline(overview, summary).draw(title);
}

}  // namespace castport::trace
