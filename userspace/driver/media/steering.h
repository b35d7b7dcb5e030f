// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>

#include "userspace/driver/media/encoders.h"

namespace castport::driver {

// Takes requests for an IDR picture or another bit rate to a running encoder.
class Steering {
public:
    // All three outlive this. `element` may be null where the rate is fixed; `output` is the sink
    // pad that takes the encoder's pictures.
    Steering(const Encoder& encoder, const EncoderParameters& parameters, GstElement* element,
             GstPad* output);

    // Any thread may call these.
    void request_idr();
    void request_bitrate(uint32_t kbps);
    uint32_t kbps() const { return kbps_; }

    // On the thread that feeds the encoder.
    void before_picture();
    // On the thread that takes its pictures.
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
