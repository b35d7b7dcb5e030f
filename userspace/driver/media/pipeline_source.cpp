// SPDX-License-Identifier: MIT
#include "userspace/driver/media/pipeline_source.h"

#include <gst/app/gstappsink.h>
#include <gst/audio/audio.h>

#include <utility>

namespace castport::driver {
namespace {

// How long to wait for the preroll. A source that is slower is still accepted.
constexpr std::chrono::nanoseconds kPrerollTime = std::chrono::seconds(1);
constexpr guint kLiveBuffers = 100;

uint32_t channels_in(const GstCaps* caps) {
    int channels = 0;
    gst_structure_get_int(gst_caps_get_structure(caps, 0), "channels", &channels);
    return channels;
}

}  // namespace

AudioSource::Opened PipelineSource::open(const std::string& description) {
    return open(description, nullptr);
}

AudioSource::Opened PipelineSource::open_alsa(const std::string& device,
                                              const std::string& filter) {
    if (device.empty())
        return fail("it names no device; `arecord -L` lists them", EINVAL);
    if (!has_element("alsasrc"))
        return fail("the GStreamer element alsasrc is missing; install gstreamer1.0-alsa", ENOENT);
    return open("alsasrc name=card latency-time=10000 slave-method=none" + filter, device.c_str());
}

AudioSource::Opened PipelineSource::open(const std::string& description, const char* device) {
    auto parsed = Pipeline::parse(
        description +
        " ! audioconvert name=castport-mixer dithering=none"
        " ! capsfilter name=castport-channels caps=audio/x-raw,channels=2"
        " ! audioresample ! audio/x-raw, format=" GST_AUDIO_NE(S16)
        ", layout=interleaved, rate=48000"
        " ! appsink name=castport-sound sync=false max-buffers=4 enable-last-sample=false");
    if (!parsed)
        return fail(parsed.error());
    std::unique_ptr<PipelineSource> self(new PipelineSource);
    self->pipeline_ = std::move(*parsed);
    self->channel_filter_ = self->pipeline_->element("castport-channels");
    self->sink_ = self->pipeline_->element("castport-sound");
    if (device != nullptr)
        g_object_set(self->pipeline_->element("card"), "device", device, nullptr);
    gst_pad_add_probe(
        self->pipeline_->pad("castport-mixer", "sink"), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
        [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
            static_cast<PipelineSource*>(data)->choose_channels(GST_PAD_PROBE_INFO_EVENT(info));
            return GST_PAD_PROBE_OK;
        },
        self.get(), nullptr);
    if (auto prepared = self->prepare(); !prepared)
        return fail(prepared.error());
    return self;
}

// Six channels pass as they are. audioconvert would leak side channels into the front pair, if it
// were asked for rear channels.
void PipelineSource::choose_channels(GstEvent* event) {
    if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS)
        return;
    GstCaps* given = nullptr;
    gst_event_parse_caps(event, &given);
    const uint32_t channels = channels_in(given);
    surround_ = channels >= kSurround - 1;
    const char* layout = channels == kSurround ? "audio/x-raw, channels=6"
                         : surround_ ? "audio/x-raw, channels=6, channel-mask=(bitmask)0x3f"
                                     : "audio/x-raw, channels=2";
    gst_util_set_object_arg(G_OBJECT(channel_filter_), "caps", layout);
}

Result<> PipelineSource::prepare() {
    if (!GST_OBJECT_FLAG_IS_SET(bin(), GST_ELEMENT_FLAG_SOURCE))
        return fail("it has no source element", EINVAL);
    pipeline_->prepare(clock_time(), [this](const Error& error) { failed(error); });
    const GstStateChangeReturn state =
        gst_element_get_state(bin(), nullptr, nullptr, kPrerollTime.count());
    live_ = state == GST_STATE_CHANGE_NO_PREROLL;
    if (live_)
        g_object_set(sink_, "max-buffers", kLiveBuffers, "drop", TRUE, nullptr);

    std::unique_lock lock(lock_);
    // The state change fails a moment before the error message is posted.
    if (state == GST_STATE_CHANGE_FAILURE)
        has_error_.wait_for(lock, kPrerollTime, [this] { return error_.has_value(); });
    if (error_)
        return fail(*error_);
    return {};
}

void PipelineSource::failed(const Error& error) {
    const std::scoped_lock lock(lock_);
    if (error_)
        return;
    error_ = error;
    has_error_.notify_all();
    if (on_error_)
        on_error_(error);
}

void PipelineSource::start(uint32_t channels, Pipeline::ErrorHandler on_error) {
    channels_ = channels;
    {
        const std::scoped_lock lock(lock_);
        on_error_ = std::move(on_error);
        if (error_)
            on_error_(*error_);
    }
    gst_element_set_base_time(bin(), clock_time());
    pipeline_->play();
}

void PipelineSource::stop() {
    gst_element_set_state(bin(), GST_STATE_NULL);
    const std::scoped_lock lock(lock_);
    on_error_ = nullptr;
}

std::vector<int16_t> PipelineSource::read(std::chrono::nanoseconds timeout,
                                          GstClockTime /*clock_time*/) {
    g_autoptr(GstSample) sample =
        gst_app_sink_try_pull_sample(GST_APP_SINK(sink_), timeout.count());
    GstBuffer* buffer = sample != nullptr ? gst_sample_get_buffer(sample) : nullptr;
    std::vector<int16_t> samples(buffer != nullptr ? gst_buffer_get_size(buffer) / 2 : 0);
    if (samples.empty())
        return samples;
    gst_buffer_extract(buffer, 0, samples.data(), samples.size() * 2);
    return remix(std::move(samples), channels_in(gst_sample_get_caps(sample)), channels_);
}

}  // namespace castport::driver
