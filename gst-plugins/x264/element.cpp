// SPDX-License-Identifier: MIT
// castportx264enc. x264enc offers neither a slice as soon as it is done nor hints about damage.

#include <gst/pbutils/codec-utils.h>
#include <gst/video/video.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/x264/encoder.h"

namespace castport {
namespace {

GST_DEBUG_CATEGORY_STATIC(debug_category);
#define GST_CAT_DEFAULT debug_category

using Type = RateControl::Plan::Type;

constexpr guint kDefaultKbps = 8000;
constexpr guint kDefaultKeyframeInterval = 3600;
constexpr int kAssumedFps = 60;  // where the caps give no rate
enum Property : guint { kBitrate = 1, kSlices, kKeyframeInterval, kSlicedThreads };

GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE(
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("video/x-raw, format=I420, width=[32, 8192, 2], height=[32, 8192, 2], "
                    "framerate=(fraction)[0/1, max]"));
GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE(
    "src", GST_PAD_SRC, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("video/x-h264, stream-format=byte-stream, alignment=nal, "
                    "profile={constrained-baseline, constrained-high}"));

// Guarded by the stream lock.
struct Stream {
    std::unique_ptr<SliceEncoder> encoder;
    GstVideoInfo format{};
    GstClockTime last_pts = GST_CLOCK_TIME_NONE;
    guint frames_since_idr = 0;
    bool needs_idr = false;
};

struct State {
    std::atomic<guint> kbps = kDefaultKbps;
    std::atomic<guint> slices = 1;
    std::atomic<guint> keyframe_interval = kDefaultKeyframeInterval;
    std::atomic<bool> sliced_threads = false;
    Stream stream;
};

struct CastportX264Enc {
    GstVideoEncoder parent;
    State* state;
};

struct CastportX264EncClass {
    GstVideoEncoderClass parent;
};

G_DEFINE_TYPE(CastportX264Enc, x264_enc, GST_TYPE_VIDEO_ENCODER)

State& state_of(gpointer object) {
    return *static_cast<CastportX264Enc*>(object)->state;
}

// The lowest level that downstream takes from `needed` up, or else its highest.
int choose_level(const GstStructure* allowed, int needed) {
    const GValue* levels = gst_structure_get_value(allowed, "level");
    if (levels == nullptr)
        return needed;
    std::vector<int> offered;
    const bool is_list = GST_VALUE_HOLDS_LIST(levels);
    for (guint i = 0; i < (is_list ? gst_value_list_get_size(levels) : 1); ++i) {
        const GValue* level = is_list ? gst_value_list_get_value(levels, i) : levels;
        if (G_VALUE_HOLDS_STRING(level))
            offered.push_back(gst_codec_utils_h264_get_level_idc(g_value_get_string(level)));
    }
    std::ranges::sort(offered);
    const auto enough = std::ranges::lower_bound(offered, needed);
    if (enough != offered.end())
        return *enough;
    return offered.empty() ? 0 : offered.back();
}

SliceEncoder::Settings settings_for(const State& state, const GstVideoInfo& format) {
    const GstVideoColorimetry& colour = format.colorimetry;
    return {
        .width = format.width,
        .height = format.height,
        .fps_numerator = format.fps_n > 0 ? format.fps_n : kAssumedFps,
        .fps_denominator = format.fps_n > 0 ? format.fps_d : 1,
        .slices = static_cast<int>(state.slices),
        .sliced_threads = state.sliced_threads,
        .primaries = static_cast<int>(gst_video_color_primaries_to_iso(colour.primaries)),
        .transfer = static_cast<int>(gst_video_transfer_function_to_iso(colour.transfer)),
        .matrix = static_cast<int>(gst_video_color_matrix_to_iso(colour.matrix)),
        .full_range = colour.range == GST_VIDEO_COLOR_RANGE_0_255,
    };
}

gboolean set_format(GstVideoEncoder* base, GstVideoCodecState* input) {
    State& state = state_of(base);
    g_autoptr(GstCaps) allowed = gst_pad_get_allowed_caps(base->srcpad);
    if (allowed == nullptr)
        allowed = gst_pad_get_pad_template_caps(base->srcpad);
    if (gst_caps_is_empty(allowed))
        return FALSE;
    g_autoptr(GstStructure) wanted = gst_structure_copy(gst_caps_get_structure(allowed, 0));
    gst_structure_fixate_field_string(wanted, "profile", "constrained-baseline");
    const char* profile = gst_structure_get_string(wanted, "profile");

    SliceEncoder::Settings settings = settings_for(state, input->info);
    settings.high_profile = g_strcmp0(profile, "constrained-high") == 0;
    settings.level_idc =
        choose_level(wanted, SliceEncoder::lowest_level(settings, static_cast<int>(state.kbps)));
    state.stream = {.format = input->info};
    auto encoder = SliceEncoder::open(settings);
    if (!encoder) {
        GST_ELEMENT_ERROR(base, LIBRARY, SETTINGS, ("%s.", encoder.error().message.c_str()),
                          (nullptr));
        return FALSE;
    }
    state.stream.encoder = std::move(*encoder);

    const std::array<guint8, 3> sps{0, 0, static_cast<guint8>(settings.level_idc)};
    GstCaps* caps = gst_caps_make_writable(gst_pad_get_pad_template_caps(base->srcpad));
    gst_caps_set_simple(caps, "profile", G_TYPE_STRING, profile, "level", G_TYPE_STRING,
                        gst_codec_utils_h264_get_level(sps.data(), sps.size()), nullptr);
    gst_video_codec_state_unref(gst_video_encoder_set_output_state(base, caps, input));
    return gst_video_encoder_negotiate(base);
}

RateControl::Seconds time_since_last_frame(Stream& stream, GstClockTime pts) {
    const GstClockTime last = std::exchange(stream.last_pts, pts);
    if (GST_CLOCK_TIME_IS_VALID(pts) && GST_CLOCK_TIME_IS_VALID(last) && pts > last)
        return std::chrono::nanoseconds(pts - last);
    const GstVideoInfo& format = stream.format;
    return RateControl::Seconds(format.fps_n > 0 ? 1.0 * format.fps_d / format.fps_n
                                                 : 1.0 / kAssumedFps);
}

GstFlowReturn push_slice(GstVideoEncoder* base, GstVideoCodecFrame* frame, FrameInfo info,
                         const SliceEncoder::Slice& slice) {
    GST_LOG_OBJECT(base, "frame %u: type %d, QP %d, %zu bytes", frame->system_frame_number,
                   static_cast<int>(slice.plan.type), slice.plan.qp, slice.annex_b.size());
    if (info.kind == FrameInfo::Kind::Repeat && slice.plan.type != Type::Skip)
        info.kind = FrameInfo::Kind::Reencode;
    info.processing_us = slice.took.count();
    if (slice.plan.type == Type::Idr)
        GST_VIDEO_CODEC_FRAME_SET_SYNC_POINT(frame);
    frame->dts = frame->pts;
    frame->output_buffer = gst_buffer_new_memdup(slice.annex_b.data(), slice.annex_b.size());
    set_frame_info(frame->output_buffer, info);
    if (!slice.last)
        return gst_video_encoder_finish_subframe(base, frame);
    GST_BUFFER_FLAG_SET(frame->output_buffer, GST_BUFFER_FLAG_MARKER);
    return gst_video_encoder_finish_frame(base, gst_video_codec_frame_ref(frame));
}

// The base class takes only a picture's first slice for part of a key frame.
GstFlowReturn pre_push(GstVideoEncoder* /*base*/, GstVideoCodecFrame* frame) {
    if (GST_VIDEO_CODEC_FRAME_IS_SYNC_POINT(frame))
        GST_BUFFER_FLAG_UNSET(frame->output_buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    return GST_FLOW_OK;
}

GstFlowReturn handle_frame(GstVideoEncoder* base, GstVideoCodecFrame* given) {
    g_autoptr(GstVideoCodecFrame) frame = given;
    State& state = state_of(base);
    Stream& stream = state.stream;
    if (!stream.encoder)
        return GST_FLOW_NOT_NEGOTIATED;
    GstVideoFrame pixels;
    if (!gst_video_frame_map(&pixels, &stream.format, frame->input_buffer, GST_MAP_READ)) {
        GST_ELEMENT_ERROR(base, STREAM, FORMAT,
                          ("The input buffer holds no I420 picture of %dx%d.", stream.format.width,
                           stream.format.height),
                          (nullptr));
        return GST_FLOW_ERROR;
    }

    const FrameInfo* meta = frame_info(frame->input_buffer);
    FrameInfo info = meta != nullptr ? *meta : FrameInfo{};
    if (meta == nullptr || GST_BUFFER_IS_DISCONT(frame->input_buffer))
        info.damage_all(pixels.info.width, pixels.info.height);
    const guint interval = state.keyframe_interval;
    SliceEncoder::Picture picture{
        .damage =
            std::span(info.damage).first(std::min<size_t>(info.damage_count, info.damage.size())),
        .elapsed = time_since_last_frame(stream, frame->pts),
        .kbps = static_cast<int>(state.kbps),
        .force_idr = stream.needs_idr || GST_VIDEO_CODEC_FRAME_IS_FORCE_KEYFRAME(frame) ||
                     (interval != 0 && stream.frames_since_idr >= interval),
    };
    for (size_t i = 0; i < picture.planes.size(); ++i)
        picture.planes[i] = {static_cast<uint8_t*>(pixels.data[i]), pixels.info.stride[i]};

    GstFlowReturn flow = GST_FLOW_OK;
    // x264's threads need the lock to push. The pad's own stream lock still keeps events out.
    GST_VIDEO_ENCODER_STREAM_UNLOCK(base);
    const Result<> encoded = stream.encoder->encode(picture, [&](const SliceEncoder::Slice& slice) {
        if (flow == GST_FLOW_OK)
            flow = push_slice(base, frame, info, slice);
        else if (slice.last)  // the base class keeps every frame until it is finished
            gst_video_encoder_finish_frame(base, gst_video_codec_frame_ref(frame));
    });
    GST_VIDEO_ENCODER_STREAM_LOCK(base);
    gst_video_frame_unmap(&pixels);
    if (!encoded) {
        GST_ELEMENT_ERROR(base, STREAM, ENCODE, ("%s.", encoded.error().message.c_str()),
                          (nullptr));
        return GST_FLOW_ERROR;
    }
    stream.frames_since_idr =
        GST_VIDEO_CODEC_FRAME_IS_SYNC_POINT(frame) ? 1 : stream.frames_since_idr + 1;
    stream.needs_idr = flow != GST_FLOW_OK;
    return flow;
}

// Each slice has a FrameInfo of its own already.
gboolean transform_meta(GstVideoEncoder* base, GstVideoCodecFrame* frame, GstMeta* meta) {
    return meta->info->api != frame_meta_api() &&
           GST_VIDEO_ENCODER_CLASS(x264_enc_parent_class)->transform_meta(base, frame, meta);
}

gboolean propose_allocation(GstVideoEncoder* base, GstQuery* query) {
    gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, nullptr);
    return GST_VIDEO_ENCODER_CLASS(x264_enc_parent_class)->propose_allocation(base, query);
}

gboolean flush(GstVideoEncoder* base) {
    state_of(base).stream.needs_idr = true;
    return TRUE;
}

gboolean stop(GstVideoEncoder* base) {
    state_of(base).stream = {};
    return TRUE;
}

std::atomic<guint>& number_property(State& state, guint id) {
    if (id == kBitrate)
        return state.kbps;
    return id == kSlices ? state.slices : state.keyframe_interval;
}

void set_property(GObject* object, guint id, const GValue* value, GParamSpec* /*spec*/) {
    if (id == kSlicedThreads)
        state_of(object).sliced_threads = g_value_get_boolean(value) != FALSE;
    else
        number_property(state_of(object), id) = g_value_get_uint(value);
}

void get_property(GObject* object, guint id, GValue* value, GParamSpec* /*spec*/) {
    if (id == kSlicedThreads)
        g_value_set_boolean(value, state_of(object).sliced_threads);
    else
        g_value_set_uint(value, number_property(state_of(object), id));
}

void finalize(GObject* object) {
    delete &state_of(object);
    G_OBJECT_CLASS(x264_enc_parent_class)->finalize(object);
}

void x264_enc_init(CastportX264Enc* self) {
    self->state = new State;
}

void install_properties(GObjectClass* object) {
    const auto any_time = static_cast<GParamFlags>(G_PARAM_READWRITE | GST_PARAM_MUTABLE_PLAYING);
    const auto at_start = static_cast<GParamFlags>(G_PARAM_READWRITE | GST_PARAM_MUTABLE_READY);
    g_object_class_install_property(
        object, kBitrate,
        g_param_spec_uint("bitrate", "Bit rate",
                          "The limit in kbit/s. That of the level holds where it is lower", 64,
                          800000, kDefaultKbps, any_time));
    g_object_class_install_property(
        object, kSlices,
        g_param_spec_uint("slices", "Slices",
                          "Slices in a picture, at most one for each row of macroblocks", 1, 512, 1,
                          at_start));
    g_object_class_install_property(
        object, kKeyframeInterval,
        g_param_spec_uint("keyframe-interval", "Key frame interval",
                          "Most frames from one IDR picture to the next (0 = only on request)", 0,
                          G_MAXINT, kDefaultKeyframeInterval, any_time));
    g_object_class_install_property(
        object, kSlicedThreads,
        g_param_spec_boolean("sliced-threads", "Sliced threads",
                             "Encode each slice in a thread of its own", FALSE, at_start));
}

void x264_enc_class_init(CastportX264EncClass* klass) {
    GObjectClass* object = G_OBJECT_CLASS(klass);
    object->set_property = set_property;
    object->get_property = get_property;
    object->finalize = finalize;
    install_properties(object);

    GstElementClass* element = GST_ELEMENT_CLASS(klass);
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &src_template);
    gst_element_class_set_static_metadata(
        element, "Castport H.264 encoder", "Codec/Encoder/Video",
        "Encodes what changed on a screen with libx264, slice by slice", "Castport");

    GstVideoEncoderClass* encoder = &klass->parent;
    encoder->set_format = set_format;
    encoder->handle_frame = handle_frame;
    encoder->pre_push = pre_push;
    encoder->transform_meta = transform_meta;
    encoder->propose_allocation = propose_allocation;
    encoder->flush = flush;
    encoder->stop = stop;
}

gboolean plugin_init(GstPlugin* plugin) {
    GST_DEBUG_CATEGORY_INIT(debug_category, "castportx264enc", 0, "Castport's H.264 encoder");
    return gst_element_register(plugin, "castportx264enc", GST_RANK_NONE, x264_enc_get_type());
}

}  // namespace
}  // namespace castport

// The source is MIT, but the plugin file links to libx264.
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportx264, "H.264 slices from libx264",
                  castport::plugin_init, CASTPORT_VERSION, "GPL", "Castport", "Castport")
