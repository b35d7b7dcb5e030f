// SPDX-License-Identifier: MIT
// castportx264enc. x264enc offers neither a slice as soon as it is done nor hints about damage.

#include <gst/pbutils/codec-utils.h>
#include <gst/video/video.h>

#include <algorithm>
#include <utility>

#include "gst-plugins/base/element.h"
#include "gst-plugins/frame/meta.h"
#include "gst-plugins/x264/encoder.h"

namespace castport {
namespace {

using Type = RateControl::Plan::Type;

constexpr int kAssumedFps = 60;  // when the caps give no frame rate

// Guarded by the stream lock.
struct EncoderState {
    std::unique_ptr<SliceEncoder> encoder;
    GstVideoInfo format{};
    GstClockTime last_pts = GST_CLOCK_TIME_NONE;
    guint frames_since_idr = 0;
    bool needs_idr = false;
};

// The lowest level that the next element accepts and that is at least `needed`. If there is none,
// the highest level that it accepts.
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

RateControl::Seconds time_since_last_frame(EncoderState& state, GstClockTime pts) {
    const GstClockTime last = std::exchange(state.last_pts, pts);
    if (GST_CLOCK_TIME_IS_VALID(pts) && GST_CLOCK_TIME_IS_VALID(last) && pts > last)
        return std::chrono::nanoseconds(pts - last);
    const GstVideoInfo& format = state.format;
    return RateControl::Seconds(format.fps_n > 0 ? 1.0 * format.fps_d / format.fps_n
                                                 : 1.0 / kAssumedFps);
}

// Releases the encoder's stream lock until the end of the scope.
class StreamUnlocker {
public:
    explicit StreamUnlocker(GstVideoEncoder* encoder) : encoder_(encoder) {
        GST_VIDEO_ENCODER_STREAM_UNLOCK(encoder_);
    }
    StreamUnlocker(const StreamUnlocker&) = delete;
    StreamUnlocker& operator=(const StreamUnlocker&) = delete;
    ~StreamUnlocker() { GST_VIDEO_ENCODER_STREAM_LOCK(encoder_); }

private:
    GstVideoEncoder* encoder_;
};

class X264Enc final : public Element<X264Enc, GstVideoEncoder, GstVideoEncoderClass> {
public:
    static ElementInfo info() {
        return {.name = "castportx264enc",
                .type_name = "CastportX264Enc",
                .parent_type = GST_TYPE_VIDEO_ENCODER,
                .long_name = "Castport H.264 encoder",
                .classification = "Codec/Encoder/Video",
                .description = "Encodes what changed on a screen with libx264, slice by slice",
                .pads = {{"sink", GST_PAD_SINK,
                          "video/x-raw, format=I420, width=[32, 8192, 2], height=[32, 8192, 2], "
                          "framerate=(fraction)[0/1, max]"},
                         {"src", GST_PAD_SRC,
                          "video/x-h264, stream-format=byte-stream, alignment=nal, "
                          "profile={constrained-baseline, constrained-high}"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return {
            property<&X264Enc::kbps_>(g_param_spec_uint(
                "bitrate", "Bit rate",
                "The limit in kbit/s. The H.264 level's limit applies if it is lower", 64, 800000,
                8000, kMutableInPlaying)),
            property<&X264Enc::slices_>(g_param_spec_uint(
                "slices", "Slices", "Slices in a picture, at most one for each row of macroblocks",
                1, 512, 1, kMutableInReady)),
            property<&X264Enc::keyframe_interval_>(g_param_spec_uint(
                "keyframe-interval", "Key frame interval",
                "Maximum frames from one IDR picture to the next (0 = only on request)", 0,
                G_MAXINT, 3600, kMutableInPlaying)),
            property<&X264Enc::sliced_threads_>(g_param_spec_boolean(
                "sliced-threads", "Sliced threads", "Encode each slice in a thread of its own",
                FALSE, kMutableInReady)),
        };
    }

    static void override_methods(GstVideoEncoderClass* klass) {
        klass->set_format = callback<&X264Enc::set_format>;
        klass->handle_frame = callback<&X264Enc::handle_frame>;
        klass->pre_push = callback<&X264Enc::pre_push>;
        klass->transform_meta = callback<&X264Enc::transform_meta>;
        klass->propose_allocation = callback<&X264Enc::propose_allocation>;
        klass->flush = callback<&X264Enc::flush>;
        klass->stop = callback<&X264Enc::stop>;
    }

    using Element::Element;

private:
    SliceEncoder::Settings settings_for(const GstVideoInfo& format) {
        const GstVideoColorimetry& colour = format.colorimetry;
        return {
            .width = format.width,
            .height = format.height,
            .fps_numerator = format.fps_n > 0 ? format.fps_n : kAssumedFps,
            .fps_denominator = format.fps_n > 0 ? format.fps_d : 1,
            .slices = static_cast<int>(slices_.get()),
            .sliced_threads = sliced_threads_.get(),
            .primaries = static_cast<int>(gst_video_color_primaries_to_iso(colour.primaries)),
            .transfer = static_cast<int>(gst_video_transfer_function_to_iso(colour.transfer)),
            .matrix = static_cast<int>(gst_video_color_matrix_to_iso(colour.matrix)),
            .full_range = colour.range == GST_VIDEO_COLOR_RANGE_0_255,
        };
    }

    bool set_format(GstVideoCodecState* input) {
        g_autoptr(GstCaps) allowed = gst_pad_get_allowed_caps(parent()->srcpad);
        if (allowed == nullptr)
            allowed = gst_pad_get_pad_template_caps(parent()->srcpad);
        if (gst_caps_is_empty(allowed))
            return false;
        g_autoptr(GstStructure) wanted = gst_structure_copy(gst_caps_get_structure(allowed, 0));
        gst_structure_fixate_field_string(wanted, "profile", "constrained-baseline");
        const char* profile = gst_structure_get_string(wanted, "profile");

        SliceEncoder::Settings settings = settings_for(input->info);
        settings.high_profile = g_strcmp0(profile, "constrained-high") == 0;
        settings.level_idc = choose_level(
            wanted, SliceEncoder::lowest_level(settings, static_cast<int>(kbps_.get())));
        GST_DEBUG_OBJECT(element(),
                         "opening the encoder: %dx%d, %s, level_idc %d, %d slices, %u kbit/s",
                         settings.width, settings.height, profile, settings.level_idc,
                         settings.slices, kbps_.get());
        state_ = {.format = input->info};
        auto encoder = SliceEncoder::open(settings);
        if (!encoder) {
            GST_ELEMENT_ERROR(element(), LIBRARY, SETTINGS,
                              ("%s.", encoder.error().message.c_str()), (nullptr));
            return false;
        }
        state_.encoder = std::move(*encoder);

        const std::array<guint8, 3> sps{0, 0, static_cast<guint8>(settings.level_idc)};
        GstCaps* caps = gst_caps_make_writable(gst_pad_get_pad_template_caps(parent()->srcpad));
        gst_caps_set_simple(caps, "profile", G_TYPE_STRING, profile, "level", G_TYPE_STRING,
                            gst_codec_utils_h264_get_level(sps.data(), sps.size()), nullptr);
        gst_video_codec_state_unref(gst_video_encoder_set_output_state(parent(), caps, input));
        return gst_video_encoder_negotiate(parent());
    }

    GstFlowReturn push_slice(GstVideoCodecFrame* frame, FrameInfo info,
                             const SliceEncoder::Slice& slice) {
        GST_LOG_OBJECT(element(), "frame %u: type %d, QP %d, %zu bytes", frame->system_frame_number,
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
            return gst_video_encoder_finish_subframe(parent(), frame);
        GST_BUFFER_FLAG_SET(frame->output_buffer, GST_BUFFER_FLAG_MARKER);
        return gst_video_encoder_finish_frame(parent(), gst_video_codec_frame_ref(frame));
    }

    // The base class marks only the first slice of a key frame as a key frame.
    GstFlowReturn pre_push(GstVideoCodecFrame* frame) {
        if (GST_VIDEO_CODEC_FRAME_IS_SYNC_POINT(frame))
            GST_BUFFER_FLAG_UNSET(frame->output_buffer, GST_BUFFER_FLAG_DELTA_UNIT);
        return GST_FLOW_OK;
    }

    GstFlowReturn handle_frame(GstVideoCodecFrame* given) {
        g_autoptr(GstVideoCodecFrame) frame = given;
        if (!state_.encoder)
            return GST_FLOW_NOT_NEGOTIATED;
        GstVideoFrame pixels;
        if (!gst_video_frame_map(&pixels, &state_.format, frame->input_buffer, GST_MAP_READ)) {
            GST_ELEMENT_ERROR(element(), STREAM, FORMAT,
                              ("The input buffer holds no I420 picture of %dx%d.",
                               state_.format.width, state_.format.height),
                              (nullptr));
            return GST_FLOW_ERROR;
        }

        const FrameInfo* meta = frame_info(frame->input_buffer);
        FrameInfo info = meta != nullptr ? *meta : FrameInfo{};
        if (meta == nullptr || GST_BUFFER_IS_DISCONT(frame->input_buffer))
            info.damage_all(pixels.info.width, pixels.info.height);
        const guint interval = keyframe_interval_.get();
        SliceEncoder::Picture picture{
            .damage = std::span(info.damage)
                          .first(std::min<size_t>(info.damage_count, info.damage.size())),
            .elapsed = time_since_last_frame(state_, frame->pts),
            .kbps = static_cast<int>(kbps_.get()),
            .force_idr = state_.needs_idr || GST_VIDEO_CODEC_FRAME_IS_FORCE_KEYFRAME(frame) ||
                         (interval != 0 && state_.frames_since_idr >= interval),
        };
        if (picture.force_idr)
            GST_DEBUG_OBJECT(element(), "forcing an IDR picture, %u frames after the last",
                             state_.frames_since_idr);
        for (size_t i = 0; i < picture.planes.size(); ++i)
            picture.planes[i] = {static_cast<uint8_t*>(pixels.data[i]), pixels.info.stride[i]};

        GstFlowReturn flow = GST_FLOW_OK;
        Result<> encoded;
        {
            // x264's threads need the encoder's stream lock to push. The sink pad's own stream lock
            // still keeps events out.
            const StreamUnlocker unlocker(parent());
            encoded = state_.encoder->encode(picture, [&](const SliceEncoder::Slice& slice) {
                if (flow == GST_FLOW_OK)
                    flow = push_slice(frame, info, slice);
                else if (slice.last)  // the base class keeps every frame until it is finished
                    gst_video_encoder_finish_frame(parent(), gst_video_codec_frame_ref(frame));
            });
        }
        gst_video_frame_unmap(&pixels);
        if (!encoded) {
            GST_ELEMENT_ERROR(element(), STREAM, ENCODE, ("%s.", encoded.error().message.c_str()),
                              (nullptr));
            return GST_FLOW_ERROR;
        }
        state_.frames_since_idr =
            GST_VIDEO_CODEC_FRAME_IS_SYNC_POINT(frame) ? 1 : state_.frames_since_idr + 1;
        state_.needs_idr = flow != GST_FLOW_OK;
        if (state_.needs_idr)
            GST_DEBUG_OBJECT(element(), "dropped the rest of a picture: %s",
                             gst_flow_get_name(flow));
        return flow;
    }

    // Each slice has a FrameInfo of its own already.
    bool transform_meta(GstVideoCodecFrame* frame, GstMeta* meta) {
        return meta->info->api != frame_meta_api() &&
               parent_class()->transform_meta(parent(), frame, meta);
    }

    bool propose_allocation(GstQuery* query) {
        gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, nullptr);
        return parent_class()->propose_allocation(parent(), query);
    }

    bool flush() {
        state_.needs_idr = true;
        return true;
    }

    bool stop() {
        state_ = {};
        return true;
    }

    Property<guint> kbps_;
    Property<guint> slices_;
    Property<guint> keyframe_interval_;
    Property<bool> sliced_threads_;

    EncoderState state_;
};

}  // namespace
}  // namespace castport

// The source is MIT, but the plugin file links to libx264.
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportx264, "H.264 slices from libx264",
                  castport::X264Enc::register_in, CASTPORT_VERSION, "GPL", "Castport", "Castport")
