// SPDX-License-Identifier: MIT
#pragma once

#include <gst/video/video.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <utility>

#include "gst-plugins/base/element.h"
#include "gst-plugins/encoder/keyframe_timer.h"
#include "gst-plugins/encoder/negotiation.h"
#include "gst-plugins/frame/band_meta.h"
#include "gst-plugins/frame/meta.h"
#include "gst-plugins/frame/repair_event.h"
#include "userspace/lib/h264/slice_encoder.h"

namespace castport {

// The base of an element that pushes each slice of an h264::SliceEncoder as a buffer of its own.
// `Self` provides:
//
//   static ElementInfo info();
//   static std::vector<PropertyInfo> properties();   from properties_with()
//   static constexpr bool kKeyframesWaitForDamage;   see KeyframeTimer
//   Result<std::unique_ptr<h264::SliceEncoder>> open(const StreamFormat& stream, int slices);
template <typename Self>
// NOLINTNEXTLINE(bugprone-crtp-constructor-accessibility): Element has no default constructor
class EncoderElement : public Element<Self, GstVideoEncoder, GstVideoEncoderClass> {
    using Base = Element<Self, GstVideoEncoder, GstVideoEncoderClass>;

public:
    using Base::Base;

    // `Self` sets this to true if its encoder can finish a slice before it reads the later rows.
    static constexpr bool kTakesBands = false;

    static void override_methods(GstVideoEncoderClass* klass) {
        klass->set_format = Base::template callback<&EncoderElement::set_format>;
        klass->handle_frame = Base::template callback<&EncoderElement::handle_frame>;
        klass->pre_push = Base::template callback<&EncoderElement::pre_push>;
        klass->transform_meta = Base::template callback<&EncoderElement::transform_meta>;
        klass->propose_allocation = Base::template callback<&EncoderElement::propose_allocation>;
        klass->src_event = Base::template callback<&EncoderElement::src_event>;
        klass->flush = Base::template callback<&EncoderElement::flush>;
        klass->stop = Base::template callback<&EncoderElement::stop>;
    }

protected:
    using Base::element;
    using Base::GST_CAT_DEFAULT;
    using Base::parent;
    using Base::parent_class;
    using typename Base::PropertyInfo;

    // The properties that every encoder has, followed by `own`.
    static std::vector<PropertyInfo> properties_with(const PropertyInfo& own) {
        return {
            Base::template property<&EncoderElement::kbps_>(g_param_spec_uint(
                "bitrate", "Bit rate",
                "The limit in kbit/s. The H.264 level's limit applies if it is lower", 64, 800000,
                8000, kMutableInPlaying)),
            Base::template property<&EncoderElement::slices_>(g_param_spec_uint(
                "slices", "Slices", "Slices in a picture, at most one for each row of macroblocks",
                1, 512, 1, kMutableInReady)),
            Base::template property<&EncoderElement::keyframe_interval_>(g_param_spec_uint(
                "keyframe-interval", "Key frame interval",
                Self::kKeyframesWaitForDamage
                    ? "Frames until a large change becomes an IDR picture (0 = only on request)"
                    : "Maximum frames from one IDR picture to the next (0 = only on request)",
                0, G_MAXINT, 3600, kMutableInPlaying)),
            own,
        };
    }

private:
    using Picture = h264::SliceEncoder::Picture;
    using Repair = h264::SliceEncoder::Repair;
    using Slice = h264::SliceEncoder::Slice;

    // Guarded by the stream lock.
    struct State {
        std::unique_ptr<h264::SliceEncoder> encoder;
        GstVideoInfo input{};
        std::chrono::duration<double> frame_time{};
        GstClockTime last_pts = GST_CLOCK_TIME_NONE;
        KeyframeTimer keyframes{};
        // True at the start and after anything was lost. The damage is then not to be trusted.
        bool needs_idr = true;
    };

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

    bool set_format(GstVideoCodecState* input) {
        const auto stream =
            StreamFormat::choose(parent()->srcpad, input->info, static_cast<int>(kbps_.get()));
        if (!stream)
            return false;
        const h264::Format& format = stream->format;
        GST_DEBUG_OBJECT(element(),
                         "opening the encoder: %dx%d, %s, level_idc %d, %u slices, %u kbit/s",
                         format.width, format.height, stream->profile.c_str(), format.level_idc,
                         slices_.get(), kbps_.get());
        state_ = {.input = input->info,
                  .frame_time = std::chrono::duration<double>(1 / format.frames_per_second())};
        auto encoder = static_cast<Self*>(this)->open(*stream, static_cast<int>(slices_.get()));
        if (!encoder) {
            GST_ELEMENT_ERROR(element(), LIBRARY, SETTINGS,
                              ("%s.", encoder.error().message.c_str()), (nullptr));
            return false;
        }
        state_.encoder = std::move(*encoder);
        gst_video_codec_state_unref(
            gst_video_encoder_set_output_state(parent(), stream->to_caps(parent()->srcpad), input));
        return gst_video_encoder_negotiate(parent());
    }

    std::chrono::duration<double> time_since_last_frame(GstClockTime pts) {
        const GstClockTime last = std::exchange(state_.last_pts, pts);
        if (GST_CLOCK_TIME_IS_VALID(pts) && GST_CLOCK_TIME_IS_VALID(last) && pts > last)
            return std::chrono::nanoseconds(pts - last);
        return state_.frame_time;
    }

    // With bands, `damage` is only an upper bound until they have been converted.
    bool keyframe_may_wait(std::span<const Rect> damage, BandConversion* bands) const {
        const Size size{state_.input.width, state_.input.height};
        return Self::kKeyframesWaitForDamage &&
               (!hides_keyframe(damage, size) ||
                (bands != nullptr && !hides_keyframe(bands->convert(0, size.height), size)));
    }

    Repair repair_for(GstVideoCodecFrame* frame, std::span<const Rect> damage,
                      BandConversion* bands) {
        const uint32_t interval = keyframe_interval_.get();
        Repair repair = Repair::None;
        if (state_.keyframes.has_expired(interval))
            repair = state_.keyframes.due(interval, keyframe_may_wait(damage, bands));
        if (wants_repair_.exchange(false))
            repair = std::max(repair, Repair::Unseen);
        if (state_.needs_idr || GST_VIDEO_CODEC_FRAME_IS_FORCE_KEYFRAME(frame))
            repair = Repair::Idr;
        if (repair != Repair::None)
            GST_DEBUG_OBJECT(
                element(), "frame %u: %s", frame->system_frame_number,
                repair == Repair::Idr ? "forcing an IDR picture" : "starting an unseen repair");
        return repair;
    }

    GstFlowReturn push_slice(GstVideoCodecFrame* frame, FrameInfo info, const Slice& slice) {
        GST_LOG_OBJECT(element(), "frame %u: %s, QP %d, %zu bytes", frame->system_frame_number,
                       slice.idr ? "IDR" : "P", slice.qp, slice.annex_b.size());
        if (info.kind == FrameInfo::Kind::Repeat && (slice.has_content || slice.idr))
            info.kind = FrameInfo::Kind::Reencode;
        if (slice.idr)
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
        if (!gst_video_frame_map(&pixels, &state_.input, frame->input_buffer, GST_MAP_READ)) {
            GST_ELEMENT_ERROR(element(), STREAM, FORMAT,
                              ("The input buffer holds no I420 picture of %dx%d.",
                               state_.input.width, state_.input.height),
                              (nullptr));
            return GST_FLOW_ERROR;
        }

        const FrameInfo* meta = frame_info(frame->input_buffer);
        FrameInfo info = meta != nullptr ? *meta : FrameInfo{};
        std::shared_ptr<BandConversion> bands = band_conversion(frame->input_buffer);
        if (meta == nullptr || GST_BUFFER_IS_DISCONT(frame->input_buffer) || state_.needs_idr) {
            info.damage_all(pixels.info.width, pixels.info.height);
            if (bands)
                std::exchange(bands, nullptr)->finish();
        }
        const auto damage =
            std::span(info.damage).first(std::min<size_t>(info.damage_count, info.damage.size()));
        Picture picture{
            .damage = damage,
            .elapsed = time_since_last_frame(frame->pts),
            .kbps = static_cast<int>(kbps_.get()),
            .repair = repair_for(frame, damage, bands.get()),
        };
        for (size_t i = 0; i < picture.planes.size(); ++i)
            picture.planes[i] = {static_cast<uint8_t*>(pixels.data[i]), pixels.info.stride[i]};
        // The time spent on converting counts towards the next slice that is pushed.
        std::atomic<uint32_t> converting_us = 0;
        if (bands)
            picture.fill_rows = [&](int top, int bottom) {
                const gint64 start_us = g_get_monotonic_time();
                std::vector<Rect> changed = bands->convert(top, bottom);
                converting_us += g_get_monotonic_time() - start_us;
                return changed;
            };

        GstFlowReturn flow = GST_FLOW_OK;
        Result<> encoded;
        {
            // An encoder's own threads need the stream lock to push. The sink pad's stream lock
            // still keeps events out.
            const StreamUnlocker unlocker(parent());
            encoded = state_.encoder->encode(picture, [&](const Slice& slice) {
                info.processing_us = slice.took.count() + converting_us.exchange(0);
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
        state_.keyframes.count_picture(GST_VIDEO_CODEC_FRAME_IS_SYNC_POINT(frame));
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
        if (Self::kTakesBands && slices_.get() > 1)
            gst_query_add_allocation_meta(query, band_meta_api(), nullptr);
        return parent_class()->propose_allocation(parent(), query);
    }

    bool src_event(GstEvent* event) {
        if (!gst_event_has_name(event, kRepairEventName))
            return parent_class()->src_event(parent(), event);
        gst_event_unref(event);
        wants_repair_ = true;
        return true;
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

    std::atomic<bool> wants_repair_ = false;
    State state_;
};

}  // namespace castport
