// SPDX-License-Identifier: MIT
// wfdtsmux. It is a plain GstElement because GstAggregator hands every buffer to a thread of its
// own and waits for the other pads. Here, as in funnel, each input pushes through under one lock.

#include <gst/pbutils/codec-utils.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <string_view>
#include <utility>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/wfd/elements.h"
#include "gst-plugins/wfd/multiplex.h"

namespace castport {
namespace {

namespace ts = wfd::ts;

constexpr GstClockTime kDefaultPtsLead = 50 * GST_MSECOND;
enum Property : guint { kPtsLead = 1, kLpcmDescriptor, kPadding };

GstStaticPadTemplate video_template = GST_STATIC_PAD_TEMPLATE(
    "video", GST_PAD_SINK, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("video/x-h264, stream-format=byte-stream, alignment={nal, au}"));
GstStaticPadTemplate audio_template = GST_STATIC_PAD_TEMPLATE(
    "audio", GST_PAD_SINK, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("audio/x-raw, format=S16BE, layout=interleaved, rate=48000, channels=2; "
                    "audio/mpeg, mpegversion={2, 4}, stream-format={adts, raw}, rate=48000, "
                    "channels=2"));
GstStaticPadTemplate src_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS,
                            GST_STATIC_CAPS("video/mpegts, systemstream=true, packetsize=188"));

struct Input {
    GstSegment segment{};
    bool has_caps = false;
    bool framed = false;  // video: whole pictures; AAC: with ADTS headers
    bool live = false;
    bool ended = false;
};

// What lasts from READY to READY.
struct Stream {
    Multiplex multiplex;
    Input video;
    Input audio;
    GstClockTime clock = 0;
    bool started = false;
    bool has_segment = false;
};

struct State {
    std::atomic<GstClockTime> pts_lead = kDefaultPtsLead;
    std::atomic<bool> lpcm_descriptor = true;
    std::atomic<guint> padding_kbps = 0;
    std::mutex lock;  // guards `stream`, and is held while pushing to keep the packets in order
    Stream stream;
};

struct WfdTsMux {
    GstElement parent;
    GstPad* video;
    GstPad* audio;
    GstPad* src;
    State* state;
};

struct WfdTsMuxClass {
    GstElementClass parent;
};

G_DEFINE_TYPE(WfdTsMux, ts_mux, GST_TYPE_ELEMENT)

WfdTsMux* as_mux(gpointer object) {
    return static_cast<WfdTsMux*>(object);
}

Input& input_of(WfdTsMux* self, GstPad* pad) {
    return pad == self->video ? self->state->stream.video : self->state->stream.audio;
}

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

void announce(WfdTsMux* self, const GstStructure* caps) {
    Multiplex& multiplex = self->state->stream.multiplex;
    ts::Program program = multiplex.program();
    if (gst_structure_has_name(caps, "video/x-h264"))
        program.video = describe_video(caps);
    else if (gst_structure_has_name(caps, "audio/mpeg"))
        program.audio = ts::Audio::Aac;
    else
        program.audio = ts::Audio::Lpcm;
    program.lpcm_descriptor = self->state->lpcm_descriptor;
    multiplex.set_program(program);
}

bool upstream_is_live(GstPad* pad) {
    g_autoptr(GstQuery) query = gst_query_new_latency();
    gboolean live = FALSE;
    if (gst_pad_peer_query(pad, query))
        gst_query_parse_latency(query, &live, nullptr, nullptr);
    return live;
}

void set_caps(WfdTsMux* self, GstPad* pad, const GstStructure* caps) {
    // A sink may read only the first PMT, and neither input waits for the other. So ask what the
    // other is going to be.
    GstPad* other = pad == self->video ? self->audio : self->video;
    g_autoptr(GstCaps) expected = nullptr;
    if (gst_pad_is_linked(other) && !gst_pad_has_current_caps(other))
        expected = gst_pad_get_allowed_caps(other);
    const bool live = upstream_is_live(pad);

    const std::scoped_lock lock(self->state->lock);
    Input& input = input_of(self, pad);
    input.has_caps = true;
    input.live = live;
    input.framed =
        string_field(caps, "alignment") == "au" || string_field(caps, "stream-format") == "adts";
    announce(self, caps);
    if (expected != nullptr && !gst_caps_is_empty(expected) && !input_of(self, other).has_caps)
        announce(self, gst_caps_get_structure(expected, 0));
}

// The output is one stream in running time, however often the inputs start anew.
void start_output(WfdTsMux* self) {
    Stream& stream = self->state->stream;
    if (!std::exchange(stream.started, true)) {
        g_autofree gchar* id = g_strdup_printf("wfdtsmux-%08x", g_random_int());
        gst_pad_push_event(self->src, gst_event_new_stream_start(id));
        g_autoptr(GstCaps) caps = gst_pad_get_pad_template_caps(self->src);
        gst_pad_push_event(self->src, gst_event_new_caps(caps));
    }
    if (!std::exchange(stream.has_segment, true)) {
        GstSegment segment;
        gst_segment_init(&segment, GST_FORMAT_TIME);
        gst_pad_push_event(self->src, gst_event_new_segment(&segment));
    }
}

// Live input is timed by the clock. Other input comes at any speed, so its timestamps stand in.
Multiplex::Times advance_clock(WfdTsMux* self, const Input& input, GstBuffer* buffer) {
    GstClockTime stamp = GST_CLOCK_TIME_NONE;
    if (input.segment.format == GST_FORMAT_TIME)
        stamp = gst_segment_to_running_time(&input.segment, GST_FORMAT_TIME, buffer->pts);
    GstClockTime now = input.live ? running_time_now(&self->parent) : GST_CLOCK_TIME_NONE;
    if (!GST_CLOCK_TIME_IS_VALID(now))
        now = stamp;
    GstClockTime& clock = self->state->stream.clock;
    if (GST_CLOCK_TIME_IS_VALID(now))
        clock = std::max(clock, now);
    if (!GST_CLOCK_TIME_IS_VALID(stamp))
        stamp = clock;
    return {Multiplex::Time(clock), Multiplex::Time(stamp + self->state->pts_lead)};
}

GstBuffer* wrap(Multiplex::Packets packets) {
    auto* owned = new Multiplex::Packets(std::move(packets));
    return gst_buffer_new_wrapped_full(
        GstMemoryFlags{}, owned->data(), owned->size(), 0, owned->size(), owned,
        [](gpointer data) { delete static_cast<Multiplex::Packets*>(data); });
}

GstFlowReturn chain(GstPad* pad, GstObject* parent, GstBuffer* given) {
    WfdTsMux* self = as_mux(parent);
    g_autoptr(GstBuffer) buffer = given;
    const std::scoped_lock lock(self->state->lock);
    Stream& stream = self->state->stream;
    const Input& input = input_of(self, pad);
    if (!input.has_caps)
        return GST_FLOW_NOT_NEGOTIATED;
    if (gst_buffer_get_size(buffer) == 0)
        return GST_FLOW_OK;
    GstMapInfo map;
    if (!gst_buffer_map(buffer, &map, GST_MAP_READ)) {
        GST_ELEMENT_ERROR(self, RESOURCE, READ, ("Cannot map an input buffer."), (nullptr));
        return GST_FLOW_ERROR;
    }

    const Multiplex::Times times = advance_clock(self, input, buffer);
    const Multiplex::Bytes bytes(map.data, map.size);
    const bool is_video = pad == self->video;
    const bool ends_picture =
        is_video && (input.framed || GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_MARKER));
    std::optional<Multiplex::Packets> packets;
    if (is_video)
        packets = stream.multiplex.add_video(bytes, times, ends_picture);
    else if (stream.multiplex.program().audio == ts::Audio::Lpcm)
        packets = stream.multiplex.add_lpcm(bytes, times);
    else
        packets = stream.multiplex.add_aac(bytes, times, input.framed);
    gst_buffer_unmap(buffer, &map);
    if (!packets) {
        GST_ELEMENT_ERROR(self, STREAM, MUX,
                          ("%zu bytes are too many for one AAC frame.", bytes.size()), (nullptr));
        return GST_FLOW_ERROR;
    }
    if (packets->empty())
        return GST_FLOW_OK;

    // Padding goes with the audio, so that it never delays the end of a picture.
    stream.multiplex.pad(*packets, times.clock, self->state->padding_kbps, !is_video);
    GstBuffer* out = wrap(std::move(*packets));
    GST_BUFFER_PTS(out) = stream.clock;
    if (ends_picture)
        GST_BUFFER_FLAG_SET(out, GST_BUFFER_FLAG_MARKER);
    if (!is_video || GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT))
        GST_BUFFER_FLAG_SET(out, GST_BUFFER_FLAG_DELTA_UNIT);
    if (const FrameInfo* info = frame_info(buffer))
        set_frame_info(out, *info);
    start_output(self);
    return gst_pad_push(self->src, out);
}

gboolean sink_event(GstPad* pad, GstObject* parent, GstEvent* given) {
    WfdTsMux* self = as_mux(parent);
    g_autoptr(GstEvent) event = given;
    if ((gst_event_type_get_flags(GST_EVENT_TYPE(event)) & GST_EVENT_TYPE_SERIALIZED) == 0)
        return gst_pad_push_event(self->src, gst_event_ref(event));
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
        GstCaps* caps = nullptr;
        gst_event_parse_caps(event, &caps);
        set_caps(self, pad, gst_caps_get_structure(caps, 0));
        return TRUE;
    }

    const std::scoped_lock lock(self->state->lock);
    Stream& stream = self->state->stream;
    Input& input = input_of(self, pad);
    switch (GST_EVENT_TYPE(event)) {
    case GST_EVENT_STREAM_START:
        input.ended = false;
        return TRUE;
    case GST_EVENT_SEGMENT:
        gst_event_copy_segment(event, &input.segment);
        return TRUE;
    case GST_EVENT_FLUSH_STOP:
        input.ended = false;
        stream.multiplex.flush();
        stream.clock = 0;
        stream.has_segment = false;
        break;
    case GST_EVENT_EOS:
        input.ended = true;
        for (GstPad* each : {self->video, self->audio}) {
            if (gst_pad_is_linked(each) && !input_of(self, each).ended)
                return TRUE;
        }
        start_output(self);
        break;
    case GST_EVENT_CUSTOM_DOWNSTREAM:
        start_output(self);
        break;
    default:  // tags, gaps and the like describe one input only
        return TRUE;
    }
    return gst_pad_push_event(self->src, gst_event_ref(event));
}

gboolean sink_query(GstPad* pad, GstObject* parent, GstQuery* query) {
    // No input buffer travels on, so downstream has no say in their allocation.
    return GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION &&
           gst_pad_query_default(pad, parent, query);
}

GstStateChangeReturn change_state(GstElement* element, GstStateChange transition) {
    if (transition == GST_STATE_CHANGE_READY_TO_PAUSED)
        as_mux(element)->state->stream = {};
    return static_cast<GstElementClass*>(ts_mux_parent_class)->change_state(element, transition);
}

void set_property(GObject* object, guint id, const GValue* value, GParamSpec* /*spec*/) {
    if (id == kPtsLead)
        as_mux(object)->state->pts_lead = g_value_get_uint64(value);
    else if (id == kPadding)
        as_mux(object)->state->padding_kbps = g_value_get_uint(value);
    else
        as_mux(object)->state->lpcm_descriptor = g_value_get_boolean(value) != FALSE;
}

void get_property(GObject* object, guint id, GValue* value, GParamSpec* /*spec*/) {
    if (id == kPtsLead)
        g_value_set_uint64(value, as_mux(object)->state->pts_lead);
    else if (id == kPadding)
        g_value_set_uint(value, as_mux(object)->state->padding_kbps);
    else
        g_value_set_boolean(value, as_mux(object)->state->lpcm_descriptor);
}

void finalize(GObject* object) {
    delete as_mux(object)->state;
    G_OBJECT_CLASS(ts_mux_parent_class)->finalize(object);
}

void ts_mux_init(WfdTsMux* self) {
    self->state = new State;
    self->video = gst_pad_new_from_static_template(&video_template, "video");
    self->audio = gst_pad_new_from_static_template(&audio_template, "audio");
    for (GstPad* pad : {self->video, self->audio}) {
        gst_pad_set_chain_function(pad, chain);
        gst_pad_set_event_function(pad, sink_event);
        gst_pad_set_query_function(pad, sink_query);
        gst_element_add_pad(&self->parent, pad);
    }
    self->src = gst_pad_new_from_static_template(&src_template, "src");
    gst_pad_use_fixed_caps(self->src);
    gst_element_add_pad(&self->parent, self->src);
}

void ts_mux_class_init(WfdTsMuxClass* klass) {
    GObjectClass* object = G_OBJECT_CLASS(klass);
    object->set_property = set_property;
    object->get_property = get_property;
    object->finalize = finalize;
    g_object_class_install_property(
        object, kPtsLead,
        g_param_spec_uint64("pts-lead", "PTS lead",
                            "Nanoseconds from a buffer's running time to its presentation", 0,
                            10 * GST_SECOND, kDefaultPtsLead, G_PARAM_READWRITE));
    g_object_class_install_property(
        object, kLpcmDescriptor,
        g_param_spec_boolean("lpcm-descriptor", "LPCM descriptor",
                             "Describe LPCM audio in the PMT, which a few sinks cannot take", TRUE,
                             G_PARAM_READWRITE));
    g_object_class_install_property(
        object, kPadding,
        g_param_spec_uint("padding", "Padding",
                          "Follow audio with null packets, up to this rate in kbit/s (0 = none)", 0,
                          100000, 0, G_PARAM_READWRITE));

    GstElementClass* element = &klass->parent;
    element->change_state = change_state;
    for (GstStaticPadTemplate* pad : {&video_template, &audio_template, &src_template})
        gst_element_class_add_static_pad_template(element, pad);
    gst_element_class_set_static_metadata(
        element, "Wi-Fi Display muxer", "Codec/Muxer",
        "Writes H.264 slices and audio to a transport stream as they arrive", "Castport");
}

}  // namespace

GType wfd_ts_mux_get_type() {
    return ts_mux_get_type();
}

}  // namespace castport
