// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <chrono>

namespace castport::x264 {

// Counts the bits that the next picture may take. Credit flows in at the bit rate, up to the cap on
// one picture, and each picture is paid from the credit.
//
// x264's VBV chooses the QPs, but it works from estimates, forgives its own debts, and assumes that
// frames come on time. So the VBV gets a smaller buffer and a lower rate than the real ones.
class Budget {
public:
    using Seconds = std::chrono::duration<double>;

    explicit Budget(Seconds frame_period) : frame_period_(frame_period) {}

    void set_rate(int kbps) {
        // A debt from a higher rate must not freeze the picture for long at a lower rate.
        if (kbps < kbps_)
            spent_bits_ = spent_bits_ * kbps / kbps_;
        const double vbv_fill = vbv_fill_bits();
        const bool is_first = kbps_ == 0;
        kbps_ = kbps;
        vbv_spent_bits_ = is_first ? 0 : std::max(0.0, 1000.0 * vbv_kbit() - vbv_fill);
    }
    void advance(Seconds elapsed) {
        spent_bits_ = std::max(0.0, spent_bits_ - 1000.0 * kbps_ * elapsed.count());
    }
    void spend(double bits) { spent_bits_ += bits; }
    // Follows the VBV through a picture that x264 encoded, whether or not the picture was sent.
    void count_in_vbv(double bits) {
        const double spent = std::min(vbv_spent_bits_ + bits, 1000.0 * vbv_kbit());
        vbv_spent_bits_ = std::max(0.0, spent - 1000.0 * vbv_kbps() * frame_period_.count());
    }
    void refill_vbv() { vbv_spent_bits_ = 0; }

    int kbps() const { return kbps_; }
    int vbv_kbps() const { return static_cast<int>(kVbvRateShare * kbps_); }
    int vbv_kbit() const { return static_cast<int>(kVbvBufferShare * cap_bits() / 1000); }
    double bits_per_frame() const { return 1000.0 * kbps_ * frame_period_.count(); }
    double credit_bits() const { return cap_bits() - spent_bits_; }
    // Whether the credit covers all that the VBV would let the next picture take.
    bool covers_vbv() const { return credit_bits() >= vbv_fill_bits() + kReserve * cap_bits(); }

private:
    static constexpr Seconds kMaxBurst{0.1};
    static constexpr double kVbvRateShare = 0.97;
    static constexpr double kVbvBufferShare = 0.75;
    static constexpr double kReserve = 0.05;

    double cap_bits() const {
        return 1000.0 * kbps_ * std::max(kMaxBurst, 3 * frame_period_).count();
    }
    double vbv_fill_bits() const { return 1000.0 * vbv_kbit() - vbv_spent_bits_; }

    Seconds frame_period_;
    int kbps_ = 0;
    double spent_bits_ = 0;
    double vbv_spent_bits_ = 0;
};

}  // namespace castport::x264
