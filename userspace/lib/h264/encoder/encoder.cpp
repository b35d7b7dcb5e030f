// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/encoder.h"

#include <fmt/format.h>
#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>

#include "userspace/lib/h264/encoder/analyser.h"
#include "userspace/lib/h264/encoder/rate_control.h"
#include "userspace/lib/h264/encoder/slice_coder.h"
#include "userspace/lib/h264/encoder/thread_pool.h"

namespace castport::h264 {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kMaxSide = 8192;
// At a finer QP the filter changes too little to be worth its time.
constexpr int kMinQpToDeblock = 20;
// Waking other threads takes longer than coding less damage than this.
constexpr int64_t kMinPixelsForThreads = 200'000;

std::vector<RowRange> split_into_slices(int mb_height, int slices) {
    slices = std::clamp(slices, 1, mb_height);
    const auto start = [&](int slice) { return (mb_height * slice + slices / 2) / slices; };
    std::vector<RowRange> ranges;
    ranges.reserve(slices);
    for (int slice = 0; slice < slices; ++slice)
        ranges.push_back({start(slice), start(slice + 1)});
    return ranges;
}

class Encoder final : public ScreenEncoder {
public:
    Encoder(const Settings& settings, const Level& level)
        : format_(settings.format),
          has_few_threads_(settings.threads <= 2 && settings.slices > 2),
          ranges_(split_into_slices(format_.mb_height(), settings.slices)),
          scene_(format_, level),
          index_(scene_),
          rate_(format_, level, ranges_),
          pool_(std::clamp(settings.threads, 1, static_cast<int>(ranges_.size())) - 1) {
        jobs_.reserve(ranges_.size());
        for (const RowRange& rows : ranges_)
            jobs_.push_back({Analyser(scene_, index_, rows), SliceCoder(scene_, rows)});
    }

    Result<> encode(const Picture& picture, const Deliver& deliver) override {
        begin_picture(picture);
        next_job_ = 1;
        const auto start_threads = [&] {
            if (damaged_pixels(picture) >= kMinPixelsForThreads)
                pool_.start([&] {
                    for (size_t slice = next_job_++; slice < jobs_.size(); slice = next_job_++)
                        run(slice, picture);
                });
        };
        // With few cores, a second thread would take the core that has to send the first slice.
        if (!has_few_threads_)
            start_threads();
        run(0, picture);
        hand_over(0, deliver);
        if (has_few_threads_)
            start_threads();

        size_t delivered = 1;
        for (size_t slice = next_job_++; slice < jobs_.size(); slice = next_job_++) {
            run(slice, picture);
            while (delivered < jobs_.size() && is_done(delivered, false))
                hand_over(delivered++, deliver);
        }
        while (delivered < jobs_.size() && is_done(delivered, true))
            hand_over(delivered++, deliver);
        pool_.finish();
        end_picture();
        return {};
    }

    bool is_refreshing() const override { return refreshes_due_ > 0; }

    std::vector<uint8_t> reconstruction() const override {
        const Samples from = scene_.reference.at(0, 0);
        const size_t luma_size = static_cast<size_t>(format_.width) * format_.height;
        std::vector<uint8_t> i420(luma_size * 3 / 2);
        uint8_t* to = i420.data();
        for (int y = 0; y < format_.height; ++y, to += format_.width)
            std::memcpy(to, from.luma + y * scene_.stride(), format_.width);
        for (int y = 0; y < format_.height / 2; ++y) {
            for (int x = 0; x < format_.width; x += 2, ++to) {
                to[0] = from.chroma[y * scene_.stride() + x];
                to[luma_size / 4] = from.chroma[y * scene_.stride() + x + 1];
            }
        }
        return i420;
    }

private:
    struct Job {
        Analyser analyser;
        SliceCoder coder;
        std::vector<uint8_t> annex_b;
        Slice slice{};
        int refreshed = 0;
        bool done = false;  // guarded by mutex_
    };

    int64_t damaged_pixels(const Picture& picture) const {
        int64_t pixels = scene_.idr ? int64_t{format_.width} * format_.height : 0;
        for (const Rect& rect : picture.damage)
            pixels += int64_t{std::clamp(rect.x2, 0, kMaxSide) - std::clamp(rect.x1, 0, kMaxSide)} *
                      (std::clamp(rect.y2, 0, kMaxSide) - std::clamp(rect.y1, 0, kMaxSide));
        return pixels;
    }

    // Judges by the last picture, which is a good enough guide.
    bool idr_is_invisible() const {
        SliceWork work;
        for (int mb_y = 0; mb_y < scene_.mb_height; ++mb_y) {
            for (int mb_x = 0; mb_x < scene_.mb_width; ++mb_x)
                work.changes.intra.add(CostHistogram::class_of(Analyser::estimate_intra_sad(
                    scene_.last_source.at(mb_x, mb_y).luma, scene_.stride())));
        }
        return rate_.idr_is_invisible(work);
    }

    void begin_picture(const Picture& picture) {
        const Seconds elapsed = picture.elapsed > Seconds{}
                                    ? std::min<Seconds>(picture.elapsed, std::chrono::hours(1))
                                    : Seconds{};
        time_ += elapsed;
        scene_.now_ms = static_cast<uint32_t>(static_cast<int64_t>(1000 * time_.count()));
        rate_.add_credit(elapsed, std::max(picture.kbps, 1));
        const bool unseen = picture.repair == Repair::Unseen;
        scene_.idr =
            idr_pictures_ == 0 || picture.repair == Repair::Idr || (unseen && idr_is_invisible());
        if (scene_.idr)
            refreshes_due_ = scene_.refreshed = 0;
        else if (unseen)  // what a running refresh has covered needs another
            refreshes_due_ = scene_.refreshed > 0 ? 2 : 1;
        frame_num_ = scene_.idr ? 0 : frame_num_ + 1;
        idr_pictures_ += scene_.idr ? 1 : 0;

        std::vector<bool> damaged;
        damaged.reserve(ranges_.size());
        for (const RowRange& rows : ranges_)
            damaged.push_back(std::ranges::any_of(picture.damage, [&](const Rect& rect) {
                return rect.y1 < 16 * rows.end && rect.y2 > 16 * rows.first;
            }));
        rate_.begin_picture(scene_.idr, damaged);
        likely_qp_ = rate_.likely_qp();
        planned_ = 0;
        for (Job& job : jobs_)
            job.done = false;
    }

    SlicePlan plan_in_turn(size_t slice, const SliceWork& work) {
        const int refresh_row = scene_.refreshed / scene_.mb_width;
        const bool refreshes = is_refreshing() && refresh_row >= ranges_[slice].first &&
                               refresh_row < ranges_[slice].end;
        std::unique_lock lock(mutex_);
        progress_.wait(lock, [&] { return planned_ == slice; });
        ++planned_;
        progress_.notify_all();
        return rate_.plan(slice, work, refreshes);
    }

    bool is_film(size_t slice, const SliceWork& work) const {
        const int macroblocks = (ranges_[slice].end - ranges_[slice].first) * scene_.mb_width;
        return work.restless > std::max(work.moved, macroblocks / 16);
    }

    // Running out of memory here ends the process, because the other threads cannot be unwound.
    void run(size_t slice, const Picture& picture) noexcept {
        Job& job = jobs_[slice];
        std::vector<Rect> filled;
        if (picture.fill_rows)
            filled = picture.fill_rows(16 * ranges_[slice].first,
                                       std::min(16 * ranges_[slice].end, format_.height));
        const auto start = Clock::now();
        const SliceWork& work = job.analyser.run(
            picture.planes, picture.fill_rows ? filled : picture.damage, likely_qp_);
        SliceBudget budget(plan_in_turn(slice, work), work);

        job.annex_b.clear();
        if (slice == 0)
            start_access_unit(format_, scene_.idr, job.annex_b);
        const size_t header_bytes = job.annex_b.size();
        // Deblocking helps film and blurs text. During a refresh it would also carry errors into
        // the part that has been refreshed.
        const bool film = is_film(slice, work);
        const SliceHeader header{
            .idr = scene_.idr,
            .frame_num = frame_num_,
            .idr_pic_id = idr_pictures_,
            .deblock = film && !is_refreshing() && budget.qp() >= kMinQpToDeblock};
        job.refreshed = job.coder.run(header, film, budget, job.annex_b);
        const SliceResult& result = budget.result();
        job.slice = {.annex_b = job.annex_b,
                     .last = slice + 1 == jobs_.size(),
                     .idr = scene_.idr,
                     .has_content = work.has_changes() || work.moved > 0 ||
                                    result.sharpening_bits > 0 || job.refreshed > 0,
                     .qp = budget.qp(),
                     .took = std::chrono::ceil<std::chrono::microseconds>(Clock::now() - start)};

        const std::scoped_lock lock(mutex_);
        rate_.finish(slice, result, 8.0 * static_cast<double>(job.annex_b.size() - header_bytes));
        job.done = true;
        progress_.notify_all();
    }

    bool is_done(size_t slice, bool wait) {
        std::unique_lock lock(mutex_);
        progress_.wait(lock, [&] { return !wait || jobs_[slice].done; });
        return jobs_[slice].done;
    }

    void hand_over(size_t slice, const Deliver& deliver) const noexcept {
        deliver(jobs_[slice].slice);
    }

    void end_picture() {
        rate_.end_picture();
        index_.end_picture(scene_);
        std::swap(scene_.source, scene_.last_source);
        std::swap(scene_.decoded, scene_.reference);
        for (const Job& job : jobs_)
            scene_.refreshed += job.refreshed;
        if (scene_.refreshed == format_.macroblocks()) {
            scene_.refreshed = 0;
            --refreshes_due_;
        }
    }

    const Format format_;
    const bool has_few_threads_;
    const std::vector<RowRange> ranges_;
    Scene scene_;
    MotionIndex index_;
    std::vector<Job> jobs_;
    Seconds time_{1};  // so that nothing has changed a moment before the first picture
    uint32_t frame_num_ = 0;
    uint32_t idr_pictures_ = 0;
    int likely_qp_ = 0;
    int refreshes_due_ = 0;  // including the one that is running

    std::atomic<size_t> next_job_ = 0;
    std::mutex mutex_;  // guards the rest while a picture is being encoded
    std::condition_variable progress_;
    RateControl rate_;
    size_t planned_ = 0;
    ThreadPool pool_;
};

}  // namespace

Result<std::unique_ptr<ScreenEncoder>> ScreenEncoder::open(const Settings& settings) {
    const Format& format = settings.format;
    const auto is_valid = [](int side) { return side >= 2 && side <= kMaxSide && side % 2 == 0; };
    if (!is_valid(format.width) || !is_valid(format.height))
        return fail(fmt::format("cannot encode {}x{} pixels; each side must be even and at most {}",
                                format.width, format.height, kMaxSide),
                    EINVAL);
    if (format.fps_numerator <= 0 || format.fps_denominator <= 0)
        return fail(fmt::format("cannot encode {}/{} frames a second; the rate must be positive",
                                format.fps_numerator, format.fps_denominator),
                    EINVAL);
    const Level* level = Level::find(format.level_idc);
    if (level == nullptr)
        return fail(
            fmt::format("H.264 has no level_idc {}; choose another level", format.level_idc),
            EINVAL);
    return std::make_unique<Encoder>(settings, *level);
}

}  // namespace castport::h264
