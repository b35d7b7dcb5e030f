// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "userspace/programs/castport-host/source/decoder.h"

namespace castport {

// Decodes a file's pictures and its first sound stream from one demuxer, as fast as they are taken.
//
// A film at 23.976, 29.97 or 59.94 pictures a second is sped up by 0.1%, sound included, because
// Miracast has only whole rates. All times are those after that change.
class FilmReader {
public:
    using Time = std::chrono::nanoseconds;

    struct Picture {
        Time time;
        Time duration;
        SamplePtr sample;
    };
    struct Sound {
        Time time;
        std::vector<int16_t> samples;
    };

    explicit FilmReader(const std::string& path);
    FilmReader(const FilmReader&) = delete;
    FilmReader& operator=(const FilmReader&) = delete;
    ~FilmReader();

    // The others may be called once this has succeeded.
    Result<> open(const std::string& path, int cancel_fd);
    const castport_film& film() const { return film_; }
    std::string describe() const;
    Decoder& decoder() { return decoder_; }

    std::optional<Picture> next_picture(Time timeout);
    std::optional<Sound> next_sound();
    bool at_end() const;
    Result<> rewind();

private:
    void on_streams(GstElement* decodebin);
    void on_undecodable(const GstCaps* caps);
    void choose_rate(const GstCaps* caps);
    void add_sound_branch(GstPad* pad, const GstCaps* caps);
    std::optional<Time> time_of(GstSample* sample) const;

    Decoder decoder_;

    // The pipeline's threads write these until `opened_` is set.
    std::mutex opening_lock_;
    bool opened_ = false;
    castport_film film_{};
    double speed_ = 1;
    std::string undecodable_sound_;
    GstAppSink* sound_ = nullptr;

    Time picture_end_{};
    Time sound_end_{};
};

}  // namespace castport
