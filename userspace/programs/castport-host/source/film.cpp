// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/film.h"

#include <algorithm>
#include <deque>
#include <mutex>

#include "userspace/programs/castport-host/source/film_reader.h"
#include "userspace/programs/castport-host/source/soundtrack.h"

namespace castport {
namespace {

using namespace std::chrono_literals;

// The driver may have read this much silence ahead when the film starts.
constexpr std::chrono::nanoseconds kStartDelay = 150ms;
// Decoding this far ahead leaves time to rewind before a loop's sound is needed.
constexpr std::chrono::nanoseconds kDecodeAhead = 300ms;
// If the decoder is later than this, the film waits for it, so that the sound does not run ahead.
constexpr std::chrono::nanoseconds kMaxDecoderDelay = 100ms;
// Some containers keep times in milliseconds.
constexpr std::chrono::nanoseconds kRounding = 2ms;

class Film final : public Source {
public:
    Film(const std::string& path, bool loop) : reader_(path), loop_(loop) {}

    Result<> open(const std::string& path, int cancel_fd) {
        return reader_.open(path, cancel_fd).map([this] {
            if (reader_.film().channels != 0)
                soundtrack_.emplace(reader_.film().channels);
        });
    }

    std::string describe() const override { return reader_.describe(); }
    std::optional<castport_film> film() const override { return reader_.film(); }

    void read_sound(Clock::time_point time, std::span<int16_t> samples) override {
        const std::scoped_lock lock(lock_);
        if (!anchor_ || !soundtrack_) {
            std::ranges::fill(samples, 0);
            return;
        }
        soundtrack_->discard_before(to_frames(anchor_->position));
        soundtrack_->take(to_frames(anchor_->position) + to_frames(time - anchor_->time), samples);
    }

    Result<Update> next(const Period& period) override {
        if (const auto checked = reader_.decoder().check_bus(); !checked)
            return fail(checked.error());
        if (period.paused) {
            set_anchor(std::nullopt);
            return Update{};
        }
        const Time length = Time(1s) / period.mode.refresh_hz;
        if (std::exchange(refresh_hz_, period.mode.refresh_hz) != period.mode.refresh_hz ||
            !anchor_)
            start(period.time + (kStartDelay / length + 1) * length);
        position_ = anchor_->position + std::max<Time>(period.time - anchor_->time, 0s);

        const std::optional<FilmReader::Picture> picture = take_picture(length);
        if (picture && picture->time < position_ - kMaxDecoderDelay && pictures_.empty()) {
            position_ = picture->time;
            set_anchor(Anchor{period.time, position_});
        }
        decode_sound();
        if (const auto looped = loop(); !looped)
            return fail(looped.error());
        if (picture)
            return reader_.decoder().show(picture->sample.get());
        return Update{.ended = !loop_ && is_over() && position_ >= end()};
    }

private:
    using Time = FilmReader::Time;

    // The film is at `position` at `time`, and goes on from there.
    struct Anchor {
        Clock::time_point time;
        Time position;
    };

    static Soundtrack::Frames to_frames(Time time) {
        // Converting nanoseconds in one step would overflow after a few weeks.
        const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
        return seconds + std::chrono::floor<Soundtrack::Frames>(time - seconds);
    }

    void set_anchor(std::optional<Anchor> anchor) {
        const std::scoped_lock lock(lock_);
        anchor_ = anchor;
    }

    // `time` is that of a period. The pictures then fall on periods, if the mode fits their rate.
    void start(Clock::time_point time) {
        // The pipeline has its first picture, but may still be changing its state.
        if (pictures_in_round_ == 0 && position_ == 0s)
            decode_picture(1s);
        set_anchor(Anchor{time, round_to_picture(position_)});
    }

    // The latest time, up to a little after `time`, at which the film's rate would put a picture.
    Time round_to_picture(Time time) const {
        const Time pictures = time + kRounding - last_picture_;
        const Time rest = (pictures % picture_duration_ + picture_duration_) % picture_duration_;
        return time + kRounding - rest;
    }

    bool decode_picture(Time timeout) {
        auto picture = reader_.next_picture(timeout);
        if (!picture)
            return false;
        last_picture_ = picture->time += offset_;
        picture_duration_ = picture->duration;
        ++pictures_in_round_;
        pictures_.push_back(std::move(*picture));
        return true;
    }

    // Returns the newest picture that is due in this period, unless it has been shown.
    std::optional<FilmReader::Picture> take_picture(Time period) {
        const Time due = position_ + period / 2;
        const auto deadline = Clock::now() + period / 4;
        std::optional<FilmReader::Picture> newest;
        do {
            for (; !pictures_.empty() && pictures_.front().time < due; pictures_.pop_front())
                newest = std::move(pictures_.front());
        } while (pictures_.empty() && Clock::now() < deadline &&
                 decode_picture(std::max<Time>(deadline - Clock::now(), 0s)));
        while (loop_ && last_picture_ < position_ + kDecodeAhead &&
               pictures_.size() < kMaxPictures && decode_picture(0s)) {
        }
        return newest;
    }

    void decode_sound() {
        const std::scoped_lock lock(lock_);
        if (!soundtrack_)
            return;
        // The driver may not be reading the sound at all.
        soundtrack_->discard_before(to_frames(position_ - kDecodeAhead));
        while (soundtrack_->end() < to_frames(position_ + kDecodeAhead)) {
            auto sound = reader_.next_sound();
            if (!sound)
                break;
            soundtrack_->add(to_frames(sound->time + offset_), std::move(sound->samples));
            sound_end_ = std::chrono::floor<std::chrono::milliseconds>(soundtrack_->end());
        }
    }

    // Starts the next round once this one is decoded.
    Result<> loop() {
        if (!loop_ || !is_over())
            return {};
        if (std::exchange(pictures_in_round_, 0) == 0)
            return reader_.decoder().failure("it gives no picture the second time");
        // Whole pictures, so that the next round falls on periods as this one does.
        offset_ += (end() - offset_ + kRounding) / picture_duration_ * picture_duration_;
        return reader_.rewind();
    }

    // Whether everything is decoded. A still image is never over.
    bool is_over() const { return reader_.at_end() && (pictures_in_round_ != 1 || soundtrack_); }
    Time end() const { return std::max(last_picture_ + picture_duration_, sound_end_); }

    static constexpr size_t kMaxPictures = 20;

    FilmReader reader_;
    const bool loop_;

    // Only next() changes these two, and it holds the lock to do so.
    std::mutex lock_;
    std::optional<Anchor> anchor_;  // empty while the film stands
    std::optional<Soundtrack> soundtrack_;

    uint32_t refresh_hz_ = 0;
    Time position_{};
    Time offset_{};  // where the round that is being decoded begins
    std::deque<FilmReader::Picture> pictures_;
    uint64_t pictures_in_round_ = 0;
    Time last_picture_{};
    Time picture_duration_ = 40ms;
    Time sound_end_{};
};

}  // namespace

Result<std::unique_ptr<Source>> open_film(const std::string& path, const SourceOptions& options) {
    auto film = std::make_unique<Film>(path, options.loop);
    if (const auto opened = film->open(path, options.cancel_fd); !opened)
        return fail(opened.error());
    return film;
}

}  // namespace castport
