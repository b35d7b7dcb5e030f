// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/film_reader.h"

#include <fmt/format.h>
#include <gst/audio/audio.h>
#include <unistd.h>

#include <cmath>

namespace castport {
namespace {

constexpr int kSampleRate = 48000;
constexpr double kNtscFactor = 1.001;
// decodebin gives no picture until every stream has begun, and holds the video until then.
constexpr guint kMaxBytesBeforeSound = 128 << 20;

std::string_view media_type(const GstCaps* caps) {
    return caps != nullptr && gst_caps_get_size(caps) != 0
               ? gst_structure_get_name(gst_caps_get_structure(caps, 0))
               : "";
}

}  // namespace

FilmReader::FilmReader(const std::string& path)
    : decoder_(path, "choose a picture or a video that GStreamer plays") {}

FilmReader::~FilmReader() {
    decoder_.stop();
    gst_clear_object(&sound_);
}

Result<> FilmReader::open(const std::string& path, int cancel_fd) {
    if (access(path.c_str(), R_OK) < 0) {
        const int cause = errno;
        return fail(fmt::format("cannot read {}: {}; check the path", path,
                                std::generic_category().message(cause)),
                    cause);
    }
    if (auto parsed = decoder_.parse("filesrc name=file ! decodebin name=streams ! videoconvert ! "
                                     "videoflip video-direction=auto",
                                     "{I420,NV12,BGRx}", "sync=false max-buffers=4");
        !parsed)
        return parsed;
    GstElement* pipeline = decoder_.pipeline();
    gst_child_proxy_set(GST_CHILD_PROXY(pipeline), "file::location", path.c_str(), nullptr);
    g_autoptr(GstElement) streams = gst_bin_get_by_name(GST_BIN(pipeline), "streams");
    g_object_set(streams, "max-size-bytes", kMaxBytesBeforeSound, nullptr);
    const auto complete = [](GstElement* decodebin, FilmReader* self) {
        self->on_streams(decodebin);
    };
    const auto unknown = [](GstElement* /*decodebin*/, GstPad* /*pad*/, GstCaps* caps,
                            FilmReader* self) { self->on_undecodable(caps); };
    g_signal_connect(streams, "no-more-pads", G_CALLBACK(+complete), this);
    g_signal_connect(streams, "unknown-type", G_CALLBACK(+unknown), this);
    if (auto prerolled = decoder_.preroll(cancel_fd); !prerolled)
        return prerolled;
    {
        const std::scoped_lock lock(opening_lock_);
        opened_ = true;
    }
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    return {};
}

// No stream flows before this returns.
void FilmReader::on_streams(GstElement* decodebin) {
    const std::scoped_lock lock(opening_lock_);
    if (std::exchange(opened_, true))
        return;
    std::vector<GstPad*> pads;
    gst_element_foreach_src_pad(
        decodebin,
        [](GstElement* /*element*/, GstPad* pad, gpointer list) -> gboolean {
            static_cast<std::vector<GstPad*>*>(list)->push_back(pad);
            return TRUE;
        },
        &pads);
    for (GstPad* pad : pads) {
        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
        if (gst_pad_is_linked(pad) && caps != nullptr)
            choose_rate(caps);
    }
    for (GstPad* pad : pads) {
        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
        if (sound_ == nullptr && media_type(caps) == "audio/x-raw")
            add_sound_branch(pad, caps);
    }
}

void FilmReader::on_undecodable(const GstCaps* caps) {
    const std::scoped_lock lock(opening_lock_);
    if (!opened_ && media_type(caps).starts_with("audio/"))
        undecodable_sound_ = media_type(caps);
}

// Containers round the rate in many ways.
void FilmReader::choose_rate(const GstCaps* caps) {
    constexpr double kTolerance = 0.0003;
    constexpr double kMaxRate = 1000;
    int pictures = 0;
    int seconds = 1;
    gst_structure_get_fraction(gst_caps_get_structure(caps, 0), "framerate", &pictures, &seconds);
    double rate = static_cast<double>(pictures) / seconds;
    if (rate < 0.5 || rate > kMaxRate)
        return;
    const double whole = std::round(rate);
    if (std::abs(rate * kNtscFactor / whole - 1) < kTolerance)
        speed_ = kNtscFactor;
    if (std::abs(rate * speed_ / whole - 1) < kTolerance)
        rate = whole;
    film_.rate_mhz = std::lround(rate * 1000);
}

// Sound that is resampled to a lower rate, and then played at 48 kHz, is faster. Six channels pass
// as they are, whether their surround pair is at the side or at the rear.
void FilmReader::add_sound_branch(GstPad* pad, const GstCaps* caps) {
    int channels = 0;
    gst_structure_get_int(gst_caps_get_structure(caps, 0), "channels", &channels);
    const int wanted = channels >= 5 ? 6 : 2;
    const std::string description = fmt::format(
        "audioconvert dithering=none ! audioresample ! "
        "audio/x-raw, format={}, layout=interleaved, rate={}, channels={}{} ! "
        "appsink name=sound sync=false async=false max-buffers=16 enable-last-sample=false",
        GST_AUDIO_NE(S16), std::lround(kSampleRate / speed_), wanted,
        wanted == 6 && channels != 6 ? ", channel-mask=(bitmask)0x3f" : "");
    GstElement* branch = gst_parse_bin_from_description_full(description.c_str(), TRUE, nullptr,
                                                             GST_PARSE_FLAG_FATAL_ERRORS, nullptr);
    if (branch == nullptr)
        return;
    gst_bin_add(GST_BIN(decoder_.pipeline()), branch);
    gst_element_sync_state_with_parent(branch);
    g_autoptr(GstPad) input = gst_element_get_static_pad(branch, "sink");
    gst_pad_link(pad, input);
    sound_ = GST_APP_SINK(gst_bin_get_by_name(GST_BIN(branch), "sound"));
    film_.channels = wanted;
}

std::string FilmReader::describe() const {
    const std::string rate = film_.rate_mhz != 0 ? fmt::format("{:.5g} pictures a second, ",
                                                               film_.rate_mhz / speed_ / 1000)
                                                 : "";
    if (film_.channels != 0)
        return rate + (film_.channels == 2 ? "stereo sound" : "surround sound");
    if (undecodable_sound_.empty())
        return rate + "no sound";
    return fmt::format("{}silent: GStreamer has no decoder for {}", rate, undecodable_sound_);
}

std::optional<FilmReader::Time> FilmReader::time_of(GstSample* sample) const {
    // A damaged file can state any time.
    constexpr GstClockTime kLatest = GST_SECOND * 3600 * 24 * 365;
    const GstSegment* segment = gst_sample_get_segment(sample);
    if (segment->format != GST_FORMAT_TIME)
        return std::nullopt;
    const GstClockTime time = gst_segment_to_running_time(
        segment, GST_FORMAT_TIME, GST_BUFFER_PTS(gst_sample_get_buffer(sample)));
    if (time > kLatest)
        return std::nullopt;
    return Time(std::llround(static_cast<double>(time) / speed_));
}

std::optional<FilmReader::Picture> FilmReader::next_picture(Time timeout) {
    SamplePtr sample(gst_app_sink_try_pull_sample(decoder_.pictures(), timeout.count()));
    if (!sample)
        return std::nullopt;
    // A picture whose rate is unknown lasts as long as one at 25 Hz.
    const Time duration =
        Time(std::chrono::seconds(1000)) / (film_.rate_mhz != 0 ? film_.rate_mhz : 25000);
    const Time time = time_of(sample.get()).value_or(picture_end_);
    picture_end_ = time + duration;
    return Picture{time, duration, std::move(sample)};
}

std::optional<FilmReader::Sound> FilmReader::next_sound() {
    const SamplePtr sample(sound_ != nullptr ? gst_app_sink_try_pull_sample(sound_, 0) : nullptr);
    if (!sample)
        return std::nullopt;
    GstBuffer* buffer = gst_sample_get_buffer(sample.get());
    Sound sound{time_of(sample.get()).value_or(sound_end_),
                std::vector<int16_t>(gst_buffer_get_size(buffer) / sizeof(int16_t))};
    if (!sound.samples.empty())
        gst_buffer_extract(buffer, 0, sound.samples.data(), std::span(sound.samples).size_bytes());
    sound_end_ =
        sound.time + Time(GST_SECOND * (sound.samples.size() / film_.channels) / kSampleRate);
    return sound;
}

bool FilmReader::at_end() const {
    return gst_app_sink_is_eos(decoder_.pictures()) &&
           (sound_ == nullptr || gst_app_sink_is_eos(sound_));
}

Result<> FilmReader::rewind() {
    picture_end_ = sound_end_ = {};
    // Each sink would send the pipeline's seek to the demuxer, so only one is asked.
    if (!gst_element_seek_simple(GST_ELEMENT(decoder_.pictures()), GST_FORMAT_TIME,
                                 GST_SEEK_FLAG_FLUSH, 0))
        return fail(
            "cannot play the film again, because its file does not allow seeking; leave out "
            "--loop");
    return {};
}

}  // namespace castport
