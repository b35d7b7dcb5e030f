// SPDX-License-Identifier: MIT
#include "userspace/driver/media/encoder_control.h"

#include <gst/video/video-event.h>

#include "gst-plugins/frame/repair_event.h"

namespace castport::driver {
namespace {

// If a new rate costs an IDR picture, small changes are put off. A fall is applied at once, because
// the link is already full. A rise can wait.
constexpr uint64_t kFallToPercent = 95;
constexpr uint64_t kRiseToPercent = 110;
constexpr uint64_t kSecondsBetweenRises = 3;

}  // namespace

EncoderControl::EncoderControl(const Encoder& encoder, const EncoderParameters& parameters,
                               GstElement* element, GstPad* output)
    : encoder_(encoder),
      element_(element),
      output_(output),
      pictures_between_rises_(kSecondsBetweenRises * parameters.format.mode.refresh_hz),
      kbps_(parameters.kbps),
      wanted_kbps_(parameters.kbps) {}

void EncoderControl::request_idr() {
    if (encoder_.restarts_on_new_rate)
        wants_idr_ = true;
    else if (encoder_.request_idr)
        encoder_.request_idr(element_);
    else
        gst_pad_push_event(
            output_, gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
}

void EncoderControl::request_repair() {
    if (encoder_.repairs_unseen)
        gst_pad_push_event(output_, new_repair_event());
    else
        request_idr();
}

void EncoderControl::request_bitrate(uint32_t kbps) {
    if (encoder_.restarts_on_new_rate)
        wanted_kbps_ = kbps;
    else if (encoder_.set_bitrate && kbps_.exchange(kbps) != kbps)
        encoder_.set_bitrate(element_, kbps);
}

void EncoderControl::before_picture() {
    // Never restart right after an IDR picture. A restart resets idr_pic_id, and two consecutive
    // IDR pictures must have different values.
    if (!encoder_.restarts_on_new_rate || since_idr_ == 0)
        return;
    const uint32_t wanted = wanted_kbps_;
    const uint64_t percent = uint64_t{wanted} * 100 / kbps_;
    if (wants_idr_.exchange(false) || percent < kFallToPercent ||
        (percent >= kRiseToPercent && since_idr_ >= pictures_between_rises_)) {
        kbps_ = wanted;
        encoder_.set_bitrate(element_, wanted);
    }
}

}  // namespace castport::driver
