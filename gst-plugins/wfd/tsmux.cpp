// SPDX-License-Identifier: MIT
// wfdtsmux. It is a plain GstElement, because GstAggregator would hand every buffer to another
// thread and wait for the other pads. As in GStreamer's funnel, each input pushes its data straight
// through, under one lock.

#include <gst/pbutils/codec-utils.h>

#include <algorithm>
#include <mutex>
#include <string_view>
#include <utility>

#include "gst-plugins/base/element.h"
#include "gst-plugins/frame/meta.h"
#include "gst-plugins/wfd/elements.h"
#include "gst-plugins/wfd/multiplexer.h"

namespace castport {
namespace {

namespace ts = wfd::ts;

struct Input {
    GstSegment segment{};
    bool has_caps = false;
    bool framed = false;  // video: whole pictures; AAC: with ADTS headers
    int channels = 2;
    bool live = false;
    bool ended = false;
};

// The state that is reset each time the element goes from READY to PAUSED.
struct MuxState {
    Multiplexer multiplexer;
    Input video;
    Input audio;
    GstClockTime clock = 0;
    bool started = false;
    bool has_segment = false;
};

std::string_view string_field(const GstStructure* structure, const char* name) {
    const char* value = gst_structure_get_string(structure, name);
    return value != nullptr ? value : "";
}

ts::Video describe_video(const GstStructure* caps) {
    ts::Video video;
    const std::string_view profile = string_field(caps, "profile");
    if (profile == "main")
        video = {77, 0x40};
    else if (profile == "constrained-high")
        video = {100, 0x0c};
    else if (profile.ends_with("high"))
        video = {100, 0x00};
    if (const char* level = gst_structure_get_string(caps, "level"))
        video.level_idc = gst_codec_utils_h264_get_level_idc(level);
    return video;
}

std::string describe_program(const ts::Program& program) {
    std::string text = "no video";
    if (program.video)
        text = "H.264 with profile_idc " + std::to_string(program.video->profile_idc) +
               " and level_idc " + std::to_string(program.video->level_idc);
    if (!program.audio)
        return text + ", and no audio";
    return text + (program.audio == ts::Audio::Aac ? ", and AAC" : ", and LPCM");
}

bool upstream_is_live(GstPad* pad) {
    g_autoptr(GstQuery) query = gst_query_new_latency();
    gboolean live = FALSE;
    if (gst_pad_peer_query(pad, query))
        gst_query_parse_latency(query, &live, nullptr, nullptr);
    return live;
}

GstBuffer* wrap(Multiplexer::Packets packets) {
    auto* owned = new Multiplexer::Packets(std::move(packets));
    return gst_buffer_new_wrapped_full(
        GstMemoryFlags{}, owned->data(), owned->size(), 0, owned->size(), owned,
        [](gpointer data) { delete static_cast<Multiplexer::Packets*>(data); });
}

class TsMux final : public Element<TsMux, GstElement, GstElementClass> {
public:
    static ElementInfo info() {
        return {.name = "wfdtsmux",
                .type_name = "WfdTsMux",
                .parent_type = GST_TYPE_ELEMENT,
                .long_name = "Wi-Fi Display muxer",
                .classification = "Codec/Muxer",
                .description = "Writes H.264 slices and audio to a transport stream as they arrive",
                .pads = {{"video", GST_PAD_SINK,
                          "video/x-h264, stream-format=byte-stream, alignment={nal, au}"},
                         {"audio", GST_PAD_SINK,
                          "audio/x-raw, format=S16BE, layout=interleaved, rate=48000, channels=2; "
                          "audio/mpeg, mpegversion={2, 4}, stream-format={adts, raw}, rate=48000, "
                          "channels={2, 6}"},
                         {"src", GST_PAD_SRC, "video/mpegts, systemstream=true, packetsize=188"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return {
            property<&TsMux::pts_lead_>(
                g_param_spec_uint64("pts-lead", "PTS lead",
                                    "Nanoseconds from a buffer's running time to its presentation",
                                    0, 10 * GST_SECOND, 50 * GST_MSECOND, G_PARAM_READWRITE)),
            property<&TsMux::lpcm_descriptor_>(g_param_spec_boolean(
                "lpcm-descriptor", "LPCM descriptor",
                "Describe LPCM audio in the PMT. A few sinks fail on this descriptor", TRUE,
                G_PARAM_READWRITE)),
            property<&TsMux::padding_kbps_>(g_param_spec_uint(
                "padding", "Padding",
                "Add null packets after audio, up to this rate in kbit/s (0 = none)", 0, 100000, 0,
                G_PARAM_READWRITE)),
        };
    }

    static void override_methods(GstElementClass* klass) {
        klass->change_state = callback<&TsMux::change_state>;
    }

    explicit TsMux(GstElement* parent)
        : Element(parent),
          video_(new_pad("video")),
          audio_(new_pad("audio")),
          src_(new_pad("src")) {
        for (GstPad* pad : {video_, audio_}) {
            gst_pad_set_chain_function(pad, pad_callback<&TsMux::chain>);
            gst_pad_set_event_function(pad, pad_callback<&TsMux::sink_event>);
            gst_pad_set_query_function(pad, pad_callback<&TsMux::sink_query>);
            gst_element_add_pad(parent, pad);
        }
        gst_pad_use_fixed_caps(src_);
        gst_element_add_pad(parent, src_);
    }

private:
    GstPad* new_pad(const char* name) const {
        return gst_pad_new_from_template(gst_element_get_pad_template(element(), name), name);
    }

    Input& input_of(GstPad* pad) { return pad == video_ ? state_.video : state_.audio; }

    void add_to_program(const GstStructure* caps) {
        Multiplexer& multiplexer = state_.multiplexer;
        ts::Program program = multiplexer.program();
        if (gst_structure_has_name(caps, "video/x-h264"))
            program.video = describe_video(caps);
        else if (gst_structure_has_name(caps, "audio/mpeg"))
            program.audio = ts::Audio::Aac;
        else
            program.audio = ts::Audio::Lpcm;
        program.lpcm_descriptor = lpcm_descriptor_.get();
        if (program != multiplexer.program())
            GST_DEBUG_OBJECT(element(), "the PMT now lists %s", describe_program(program).c_str());
        multiplexer.set_program(program);
    }

    void set_caps(GstPad* pad, const GstStructure* caps) {
        // Some sinks read only the first PMT, and neither input waits for the other. So ask which
        // caps the other input will have.
        GstPad* other = pad == video_ ? audio_ : video_;
        g_autoptr(GstCaps) expected = nullptr;
        if (gst_pad_is_linked(other) && !gst_pad_has_current_caps(other))
            expected = gst_pad_get_allowed_caps(other);
        const bool live = upstream_is_live(pad);
        GST_DEBUG_OBJECT(pad, "the input is %s", live ? "live" : "not live");

        const std::scoped_lock lock(mutex_);
        Input& input = input_of(pad);
        input.has_caps = true;
        input.live = live;
        gst_structure_get_int(caps, "channels", &input.channels);
        input.framed = string_field(caps, "alignment") == "au" ||
                       string_field(caps, "stream-format") == "adts";
        add_to_program(caps);
        if (expected != nullptr && !gst_caps_is_empty(expected) && !input_of(other).has_caps)
            add_to_program(gst_caps_get_structure(expected, 0));
    }

    // The output is a single stream in running time, no matter how often the inputs restart.
    void start_output() {
        if (!std::exchange(state_.started, true)) {
            g_autofree gchar* id = g_strdup_printf("wfdtsmux-%08x", g_random_int());
            gst_pad_push_event(src_, gst_event_new_stream_start(id));
            g_autoptr(GstCaps) caps = gst_pad_get_pad_template_caps(src_);
            gst_pad_push_event(src_, gst_event_new_caps(caps));
        }
        if (!std::exchange(state_.has_segment, true)) {
            GstSegment segment;
            gst_segment_init(&segment, GST_FORMAT_TIME);
            gst_pad_push_event(src_, gst_event_new_segment(&segment));
        }
    }

    // The pipeline's clock gives the time for live input. Other input arrives at any speed, so its
    // timestamps serve as the clock.
    Multiplexer::Times advance_clock(const Input& input, GstBuffer* buffer) {
        GstClockTime stamp = GST_CLOCK_TIME_NONE;
        if (input.segment.format == GST_FORMAT_TIME)
            stamp = gst_segment_to_running_time(&input.segment, GST_FORMAT_TIME, buffer->pts);
        GstClockTime now = input.live ? running_time_now(element()) : GST_CLOCK_TIME_NONE;
        if (!GST_CLOCK_TIME_IS_VALID(now))
            now = stamp;
        GstClockTime& clock = state_.clock;
        if (GST_CLOCK_TIME_IS_VALID(now))
            clock = std::max(clock, now);
        if (!GST_CLOCK_TIME_IS_VALID(stamp))
            stamp = clock;
        return {Multiplexer::Time(clock), Multiplexer::Time(stamp + pts_lead_.get())};
    }

    GstFlowReturn chain(GstPad* pad, GstBuffer* given) {
        g_autoptr(GstBuffer) buffer = given;
        const std::scoped_lock lock(mutex_);
        const Input& input = input_of(pad);
        if (!input.has_caps)
            return GST_FLOW_NOT_NEGOTIATED;
        if (gst_buffer_get_size(buffer) == 0)
            return GST_FLOW_OK;
        GstMapInfo map;
        if (!gst_buffer_map(buffer, &map, GST_MAP_READ)) {
            GST_ELEMENT_ERROR(element(), RESOURCE, READ, ("Cannot map an input buffer."),
                              (nullptr));
            return GST_FLOW_ERROR;
        }

        const Multiplexer::Times times = advance_clock(input, buffer);
        const Multiplexer::Bytes bytes(map.data, map.size);
        const bool is_video = pad == video_;
        const bool ends_picture =
            is_video && (input.framed || GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_MARKER));
        std::optional<Multiplexer::Packets> packets;
        if (is_video)
            packets = state_.multiplexer.add_video(bytes, times, ends_picture);
        else if (state_.multiplexer.program().audio == ts::Audio::Lpcm)
            packets = state_.multiplexer.add_lpcm(bytes, times);
        else
            packets = state_.multiplexer.add_aac(bytes, times, input.framed, input.channels);
        gst_buffer_unmap(buffer, &map);
        if (!packets) {
            GST_ELEMENT_ERROR(element(), STREAM, MUX,
                              ("%zu bytes are too many for one AAC frame.", bytes.size()),
                              (nullptr));
            return GST_FLOW_ERROR;
        }
        if (packets->empty())
            return GST_FLOW_OK;

        // Padding goes with the audio, so that it never delays the end of a picture.
        state_.multiplexer.pad(*packets, times.clock, padding_kbps_.get(), !is_video);
        GstBuffer* out = wrap(std::move(*packets));
        GST_BUFFER_PTS(out) = state_.clock;
        if (ends_picture)
            GST_BUFFER_FLAG_SET(out, GST_BUFFER_FLAG_MARKER);
        if (!is_video || GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT))
            GST_BUFFER_FLAG_SET(out, GST_BUFFER_FLAG_DELTA_UNIT);
        if (const FrameInfo* info = frame_info(buffer))
            set_frame_info(out, *info);
        start_output();
        GST_LOG_OBJECT(pad, "%zu bytes in %zu transport packets, PTS %" GST_TIME_FORMAT "%s",
                       bytes.size(), gst_buffer_get_size(out) / ts::kPacketSize,
                       GST_TIME_ARGS(times.pts.count()), ends_picture ? ", end of picture" : "");
        return gst_pad_push(src_, out);
    }

    bool sink_event(GstPad* pad, GstEvent* given) {
        g_autoptr(GstEvent) event = given;
        if ((gst_event_type_get_flags(GST_EVENT_TYPE(event)) & GST_EVENT_TYPE_SERIALIZED) == 0)
            return gst_pad_push_event(src_, gst_event_ref(event));
        if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
            GstCaps* caps = nullptr;
            gst_event_parse_caps(event, &caps);
            set_caps(pad, gst_caps_get_structure(caps, 0));
            return true;
        }

        const std::scoped_lock lock(mutex_);
        Input& input = input_of(pad);
        switch (GST_EVENT_TYPE(event)) {
        case GST_EVENT_STREAM_START:
            input.ended = false;
            return true;
        case GST_EVENT_SEGMENT:
            gst_event_copy_segment(event, &input.segment);
            return true;
        case GST_EVENT_FLUSH_STOP:
            input.ended = false;
            GST_DEBUG_OBJECT(pad, "flush: dropping unfinished input");
            state_.multiplexer.flush();
            state_.clock = 0;
            state_.has_segment = false;
            break;
        case GST_EVENT_EOS:
            GST_DEBUG_OBJECT(pad, "end of stream");
            input.ended = true;
            for (GstPad* each : {video_, audio_}) {
                if (gst_pad_is_linked(each) && !input_of(each).ended)
                    return true;
            }
            start_output();
            break;
        case GST_EVENT_CUSTOM_DOWNSTREAM:
            start_output();
            break;
        default:  // tags, gaps and the like describe one input only
            return true;
        }
        return gst_pad_push_event(src_, gst_event_ref(event));
    }

    bool sink_query(GstPad* pad, GstQuery* query) {
        // Input buffers are never passed on, so later elements have no say in their allocation.
        return GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION &&
               gst_pad_query_default(pad, GST_OBJECT(element()), query);
    }

    GstStateChangeReturn change_state(GstStateChange transition) {
        if (transition == GST_STATE_CHANGE_READY_TO_PAUSED)
            state_ = {};
        return parent_class()->change_state(element(), transition);
    }

    Property<guint64> pts_lead_;
    Property<bool> lpcm_descriptor_;
    Property<guint> padding_kbps_;

    GstPad* video_;
    GstPad* audio_;
    GstPad* src_;
    // Guards `state_`. It stays locked during a push, which keeps the packets in order.
    std::mutex mutex_;
    MuxState state_;
};

}  // namespace

bool register_ts_mux(GstPlugin* plugin) {
    return TsMux::register_in(plugin);
}

}  // namespace castport
