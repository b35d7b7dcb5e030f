// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "gst-plugins/x264/rate.h"
#include "gst-plugins/x264/reference.h"
#include "gst-plugins/x264/scene.h"
#include "gst-plugins/x264/scroll_finder.h"
#include "gst-plugins/x264/slice_writer.h"
#include "userspace/lib/base/result.h"

struct x264_t;
struct x264_nal_t;

namespace castport {

// libx264 as Wi-Fi Display needs it: a picture in, its slices out, each as soon as it is done.
class SliceEncoder {
public:
    struct Settings {
        int width, height;
        int fps_numerator, fps_denominator;
        bool high_profile;
        int level_idc;
        int slices;
        bool sliced_threads;
        int primaries, transfer, matrix;  // as in ITU-T H.273
        bool full_range;
    };

    struct Picture {
        std::array<Plane, 3> planes;  // I420
        std::span<const Rect> damage;
        RateControl::Seconds elapsed;  // since the picture before
        int kbps;
        bool force_idr;
    };

    struct Slice {
        std::vector<uint8_t> annex_b;  // the first includes the picture's headers
        bool last;
        RateControl::Plan plan;
        std::chrono::microseconds took;
    };
    // Called in order and one at a time, but with sliced threads from any of them.
    using Deliver = std::function<void(const Slice&)>;

    static Result<std::unique_ptr<SliceEncoder>> open(const Settings& settings);
    // The level_idc that the size, the frame rate and `kbps` need.
    static int lowest_level(const Settings& settings, int kbps);

    Result<> encode(const Picture& picture, const Deliver& deliver);
    // The last picture as a decoder has it, in NV12.
    const std::array<Plane, 2>& decoded() const { return reference_.planes(); }

private:
    using Clock = std::chrono::steady_clock;
    struct Finished {
        std::vector<uint8_t> annex_b;
        int next_macroblock;
    };
    // One run of x264 on a picture.
    struct Attempt {
        RateControl::Plan plan{};
        const Deliver* deliver = nullptr;
        double most_bits = 0;  // for the first slice; beyond it, nothing is delivered
        Clock::time_point since;
        std::vector<uint8_t> headers;
        std::map<int, Finished> waiting;  // by first macroblock
        int next_macroblock = 0;
        double bits = 0;
        bool rejected = false;
    };

    SliceEncoder(const Settings& settings, int level_kbps);
    Result<> code(const Picture& picture, RateControl::Plan& plan, const Deliver& deliver,
                  Clock::time_point start);
    Result<> run(std::array<Plane, 3> planes, std::span<uint8_t> constant_flags);
    Result<> renew_borders(const Picture& picture);
    void write_scroll(const Picture& picture, const Scroll& scroll, RateControl::Plan plan,
                      const Deliver& deliver, Clock::time_point since);
    double write(const Picture& picture, RateControl::Plan plan, const Deliver& deliver,
                 Clock::time_point since);
    void take_nal(x264_nal_t& nal);
    void deliver_in_order();

    Settings settings_;
    int macroblocks_;
    int level_kbps_;
    Scene scene_;
    ScrollFinder scroll_finder_;
    RateControl rate_;
    SliceWriter writer_;
    std::vector<int> slice_ends_;  // in macroblocks, of the last picture
    bool can_repeat_ = false;
    int64_t runs_ = 0;
    Reference reference_;
    int last_qp_ = 0;  // x264's
    bool sharpening_ = false;
    bool last_was_idr_ = false;
    bool idr_id_is_taken_ = false;  // x264's next idr_pic_id is that of the picture sent last

    std::mutex lock_;  // guards `attempt_` against x264's threads
    Attempt attempt_;
    std::unique_ptr<x264_t, void (*)(x264_t*)> x264_;
};

}  // namespace castport
