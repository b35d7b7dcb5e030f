// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/decoded.h"

#include <fmt/core.h>
#include <gst/app/gstappsink.h>
#include <gst/video/video.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "userspace/programs/castport-host/source/buffers.h"

namespace castport {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto kFirstPictureLimit = 30s;
// A live source may have nothing to show yet, so we only wait long enough for it to report an
// error.
constexpr auto kLiveTrial = 2s;

// A queue of two absorbs the jitter between the video's clock and the mode's.
std::string with_sink(const std::string& description) {
    const LocalConfig limits;
    return fmt::format(
        "{} ! videoconvert ! videoscale ! "
        "video/x-raw,format=BGRx,pixel-aspect-ratio=1/1,width=[16,{}],height=[16,{}] ! "
        "appsink name=castport-pictures max-buffers=2 drop=true enable-last-sample=false",
        description, limits.max_width, limits.max_height);
}

// Widens `area` to hold each pixel in which row `y` of two pictures differs.
void add_difference(castport_rect& area, const uint32_t* a, const uint32_t* b, int width, int y) {
    if (std::memcmp(a, b, width * sizeof *a) == 0)
        return;
    area.y1 = std::min(area.y1, y);
    area.y2 = y + 1;
    area.x1 = std::mismatch(a, a + area.x1, b).first - a;
    int right = width;
    while (right > area.x2 && a[right - 1] == b[right - 1])
        --right;
    area.x2 = right;
}

// One rectangle for each band of rows that has changed.
std::vector<castport_rect> difference(const LocalBuffer& a, const LocalBuffer& b) {
    const int width = a.layout().width;
    const int height = a.layout().height;
    const int band = (height + CASTPORT_MAX_DAMAGE - 1) / CASTPORT_MAX_DAMAGE;
    std::vector<castport_rect> damage;
    for (int top = 0; top < height; top += band) {
        castport_rect area{width, height, 0, 0};
        for (int y = top; y < std::min(top + band, height); ++y)
            add_difference(area, row_of(a, y), row_of(b, y), width, y);
        if (area.y2 == 0)
            continue;
        if (!damage.empty() && damage.back().y2 == area.y1 && damage.back().x1 == area.x1 &&
            damage.back().x2 == area.x2)
            damage.back().y2 = area.y2;
        else
            damage.push_back(area);
    }
    return damage;
}

class Decoded : public Source {
public:
    // Errors read "cannot show <subject>: <cause>; <remedy>".
    Decoded(std::string subject, std::string remedy)
        : subject_(std::move(subject)), remedy_(std::move(remedy)) {}
    Decoded(const Decoded&) = delete;
    Decoded& operator=(const Decoded&) = delete;

    ~Decoded() override {
        if (pipeline_ != nullptr)
            gst_element_set_state(pipeline_, GST_STATE_NULL);
        gst_clear_object(&sink_);
        gst_clear_object(&pipeline_);
    }

    Result<> parse(const std::string& description) {
        g_autoptr(GError) error = nullptr;
        if (!gst_init_check(nullptr, nullptr, &error))
            return failure(error->message);
        pipeline_ = gst_parse_launch_full(with_sink(description).c_str(), nullptr,
                                          GST_PARSE_FLAG_FATAL_ERRORS, &error);
        if (pipeline_ == nullptr)
            return failure(error != nullptr ? error->message : "it cannot be parsed");
        gst_object_ref_sink(pipeline_);
        if (GST_IS_PIPELINE(pipeline_))
            sink_ = GST_APP_SINK(gst_bin_get_by_name(GST_BIN(pipeline_), "castport-pictures"));
        if (sink_ == nullptr)
            return failure("it is not a whole pipeline");
        return {};
    }

    void set_location(const std::string& path) {
        gst_child_proxy_set(GST_CHILD_PROXY(pipeline_), "file::location", path.c_str(), nullptr);
    }

    Result<> preroll(int cancel_fd) {
        GstStateChangeReturn change = gst_element_set_state(pipeline_, GST_STATE_PAUSED);
        const bool live = change == GST_STATE_CHANGE_NO_PREROLL;
        if (live)
            change = gst_element_set_state(pipeline_, GST_STATE_PLAYING);

        const auto deadline = Clock::now() + (live ? kLiveTrial : kFirstPictureLimit);
        while (change == GST_STATE_CHANGE_ASYNC && Clock::now() < deadline &&
               !wait_readable(cancel_fd, {})) {
            if (auto checked = check_bus(); !checked)
                return checked;
            change = gst_element_get_state(pipeline_, nullptr, nullptr, 50 * GST_MSECOND);
        }
        // A streaming thread may fail the change before its message has reached the bus. Stopping
        // waits for those threads.
        if (change == GST_STATE_CHANGE_FAILURE)
            gst_element_set_state(pipeline_, GST_STATE_READY);
        if (auto checked = check_bus(); !checked)
            return checked;
        if (change == GST_STATE_CHANGE_FAILURE)
            return failure("it does not start");
        g_autoptr(GstSample) first = gst_app_sink_try_pull_preroll(sink_, 0);
        if (first == nullptr && !live)
            return failure("it gives no picture");
        return {};
    }

    Result<Update> next(const castport_mode& /*mode*/) override {
        if (!std::exchange(playing_, true))
            gst_element_set_state(pipeline_, GST_STATE_PLAYING);
        if (const auto checked = check_bus(); !checked)
            return fail(checked.error());
        g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(sink_, 0);
        if (sample == nullptr)
            return Update{.ended = pictures_ != 1 && gst_app_sink_is_eos(sink_)};
        ++pictures_;

        GstVideoInfo info;
        GstVideoFrame frame;
        if (!gst_video_info_from_caps(&info, gst_sample_get_caps(sample)) ||
            !gst_video_frame_map(&frame, &info, gst_sample_get_buffer(sample), GST_MAP_READ))
            return failure("a picture cannot be read");
        auto update = take(frame);
        gst_video_frame_unmap(&frame);
        return update;
    }

    tl::unexpected<Error> failure(std::string_view cause) const {
        // Some of GStreamer's messages are whole sentences, and some go on for lines.
        cause = cause.substr(0, cause.find('\n'));
        if (cause.ends_with('.'))
            cause.remove_suffix(1);
        return fail(fmt::format("cannot show {}: {}; {}", subject_, cause, remedy_));
    }

private:
    // Drops every message that is not an error or a warning.
    Result<> check_bus() const {
        constexpr auto kKinds =
            static_cast<GstMessageType>(GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
        for (;;) {
            g_autoptr(GstMessage) message =
                gst_bus_pop_filtered(GST_ELEMENT_BUS(pipeline_), kKinds);
            if (message == nullptr)
                return {};
            if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
                return explain(message);
            // A decoder has shown all its streams and none would link, so no picture will come.
            g_autoptr(GError) warning = nullptr;
            gst_message_parse_warning(message, &warning, nullptr);
            if (g_error_matches(warning, GST_PARSE_ERROR, GST_PARSE_ERROR_DELAYED_LINK))
                return failure("it has no video that can be decoded");
        }
    }

    tl::unexpected<Error> explain(GstMessage* message) const {
        g_autoptr(GError) error = nullptr;
        g_autofree char* debug = nullptr;
        gst_message_parse_error(message, &error, &debug);
        // All that GStreamer tells users of these two is "Internal data stream error".
        const std::string_view reason = debug != nullptr ? debug : "";
        if (reason.find("not-linked") != std::string_view::npos)
            return failure("it has no video");
        if (reason.find("not-negotiated") != std::string_view::npos)
            return failure("its elements agree on no format of raw video");
        return failure(error->message);
    }

    Result<Update> take(const GstVideoFrame& frame) {
        const int width = GST_VIDEO_FRAME_WIDTH(&frame);
        const int height = GST_VIDEO_FRAME_HEIGHT(&frame);
        const bool resized = !buffers_.has_size(width, height);
        if (resized) {
            auto buffers = BufferPair::create(width, height);
            if (!buffers)
                return fail(buffers.error());
            buffers_ = std::move(*buffers);
        }
        const auto* pixels = static_cast<const uint8_t*>(GST_VIDEO_FRAME_PLANE_DATA(&frame, 0));
        for (int y = 0; y < height; ++y, pixels += GST_VIDEO_FRAME_PLANE_STRIDE(&frame, 0))
            std::memcpy(row_of(*buffers_.back, y), pixels, width * sizeof(uint32_t));
        if (resized)
            return Update{.buffer = buffers_.flip()};

        auto damage = difference(*buffers_.front, *buffers_.back);
        if (damage.empty())
            return Update{};
        return Update{.buffer = buffers_.flip(), .damage = std::move(damage)};
    }

    const std::string subject_;
    const std::string remedy_;
    GstElement* pipeline_ = nullptr;
    GstAppSink* sink_ = nullptr;
    BufferPair buffers_;
    bool playing_ = false;
    uint64_t pictures_ = 0;
};

}  // namespace

Result<std::unique_ptr<Source>> open_file_source(const std::string& path, int cancel_fd) {
    if (access(path.c_str(), R_OK) < 0) {
        const int cause = errno;
        return fail(fmt::format("cannot read {}: {}; check the path", path,
                                std::generic_category().message(cause)),
                    cause);
    }
    auto source =
        std::make_unique<Decoded>(path, "choose a picture or a video that GStreamer plays");
    const auto opened =
        source
            ->parse("filesrc name=file ! decodebin ! videoconvert ! videoflip video-direction=auto")
            .map([&] { source->set_location(path); })
            .and_then([&] { return source->preroll(cancel_fd); });
    if (!opened)
        return fail(opened.error());
    return source;
}

Result<std::unique_ptr<Source>> open_pipeline_source(const std::string& description,
                                                     int cancel_fd) {
    auto source = std::make_unique<Decoded>(
        "'" + description + "'", "describe a pipeline that ends in raw video, like videotestsrc");
    const auto opened =
        source->parse(description).and_then([&] { return source->preroll(cancel_fd); });
    if (!opened)
        return fail(opened.error());
    return source;
}

}  // namespace castport
