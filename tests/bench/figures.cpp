// SPDX-License-Identifier: MIT
#include "tests/bench/figures.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "userspace/programs/castport-sink/distribution.h"
#include "userspace/programs/castport-sink/survey.h"

namespace castport::bench {
namespace {

constexpr double kSharpDecibels = 45;

double decibels(double squared_error) {
    return 10 * std::log10(255 * 255 / std::max(squared_error, 1e-5));
}

// The median and the 99th percentile.
std::string percentiles(const sink::Distribution& values) {
    if (values.count() == 0)
        return "null";
    return fmt::format("[{:.3f}, {:.3f}]", values.percentile(50), values.percentile(99));
}

// A frame that is dropped counts as arriving with the next frame that is shown. It does not count
// as a frame for the CPU time, or dropping frames would make a chain seem cheap.
std::string timing(const Measurement& run) {
    sink::Distribution first;
    sink::Distribution last;
    sink::Distribution stamp;
    int dropped = 0;
    for (int frame = run.begin; frame < run.end; ++frame) {
        if (run.scene.damage(frame).empty())
            continue;
        const auto seen = std::ranges::lower_bound(run.seen, frame, {}, &Seen::frame);
        dropped += seen == run.seen.end() || seen->frame != frame ? 1 : 0;
        if (seen == run.seen.end())
            continue;
        const sink::Picture& picture = run.pictures[seen - run.seen.begin()];
        first.add(sink::milliseconds(run.presented[frame], picture.began));
        last.add(sink::milliseconds(run.presented[frame], picture.ended));
        stamp.add(sink::milliseconds(run.presented[frame], run.due[seen - run.seen.begin()]));
    }
    return fmt::format(
        R"("first_ms": {}, "last_ms": {}, "stamp_ms": {}, "dropped": {}, "cpu_ms": {:.3f})",
        percentiles(first), percentiles(last), percentiles(stamp), dropped,
        run.cpu_ms / std::max(run.end - run.begin - dropped, 1));
}

// The bit rate is over the scene's own time, so a chain that falls behind does not seem thrifty.
std::string quality(const Measurement& run) {
    double bits = 0;
    double errors = 0;
    double worst = 0;
    int count = 0;
    for (size_t i = 0; i < run.pictures.size(); ++i) {
        const sink::Picture& picture = run.pictures[i];
        if (picture.began < run.presented[run.begin] || picture.began >= run.presented[run.end])
            continue;
        bits += 8.0 * static_cast<double>(picture.annex_b.size());
        errors += run.seen[i].error;
        worst = std::max(worst, run.seen[i].error);
        ++count;
    }
    if (count == 0)
        throw std::runtime_error("no picture arrived during the measurement");
    const double frames = run.end - run.begin;
    return fmt::format(
        R"("kbps": {:.0f}, "psnr": {:.2f}, "worst_psnr": {:.2f}, "pictures": {}, "fps": {:.1f})",
        bits / frames * run.refresh_hz / 1000, decibels(errors / count), decibels(worst), count,
        frames * 1000 / sink::milliseconds(run.presented[run.begin], run.presented[run.end]));
}

// The time from the scene's last change until the page is sharp, if that ever happens.
std::string time_to_sharp(const Measurement& run) {
    int rest = static_cast<int>(run.presented.size()) - 1;
    while (rest > 0 && run.scene.damage(rest).empty())
        --rest;
    for (size_t i = 0; i < run.pictures.size(); ++i)
        if (run.seen[i].frame >= rest && decibels(run.seen[i].page_error) >= kSharpDecibels)
            return fmt::format("{:.0f}",
                               sink::milliseconds(run.presented[rest], run.pictures[i].ended));
    return "null";
}

}  // namespace

std::string figures_as_json(const Measurement& run) {
    return fmt::format(R"({}, {}, "sharp_ms": {})", timing(run), quality(run), time_to_sharp(run));
}

std::string pictures_as_csv(const Measurement& run) {
    std::string text = "picture,frame,bytes,psnr,page_psnr,first_ms,last_ms\n";
    for (size_t i = 0; i < run.pictures.size(); ++i) {
        const Seen& seen = run.seen[i];
        const sink::Picture& picture = run.pictures[i];
        text += fmt::format("{},{},{},{:.2f},{:.2f},{:.2f},{:.2f}\n", i, seen.frame,
                            picture.annex_b.size(), decibels(seen.error), decibels(seen.page_error),
                            sink::milliseconds(run.presented[seen.frame], picture.began),
                            sink::milliseconds(run.presented[seen.frame], picture.ended));
    }
    return text;
}

}  // namespace castport::bench
