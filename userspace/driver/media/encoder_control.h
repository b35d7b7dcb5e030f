// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>

#include "userspace/driver/media/encoders.h"

namespace castport::driver {

// Passes requests for an IDR picture or a new bit rate to a running encoder.
class EncoderControl {
public:
    // `encoder`, `element` and `output` must outlive this object. `element` may be null if the rate
    // is fixed. `output` is the sink pad that receives the encoder's pictures.
    EncoderControl(const Encoder& encoder, const EncoderParameters& parameters, GstElement* element,
                   GstPad* output);

    // Any thread may call these.
    void request_idr();
    // Asks for a repair that cannot be seen, or for an IDR picture if the encoder has no such
    // repair.
    void request_repair();
    void request_bitrate(uint32_t kbps);
    uint32_t kbps() const { return kbps_; }

    // Call this on the thread that feeds the encoder.
    void before_picture();
    // Call this on the thread that receives the encoder's pictures.
    void after_picture(bool idr) { since_idr_ = idr ? 0 : since_idr_ + 1; }

private:
    const Encoder& encoder_;
    GstElement* const element_;
    GstPad* const output_;
    const uint64_t pictures_between_rises_;

    std::atomic<uint32_t> kbps_;
    std::atomic<uint32_t> wanted_kbps_;
    std::atomic<bool> wants_idr_ = false;
    std::atomic<uint64_t> since_idr_ = 0;
};

}  // namespace castport::driver
