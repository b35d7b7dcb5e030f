// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <optional>

#include "gst-plugins/x264/scene.h"

namespace castport {

// Chooses each picture's QP. Credit flows in at the bit rate, up to the size of the largest picture
// allowed, and each picture is paid from it.
class RateControl {
public:
    using Seconds = std::chrono::duration<double>;
    static constexpr int kCoarsestQp = 51;

    struct Plan {
        enum class Type : uint8_t {
            Skip,    // shows the last picture again; any damage waits
            Patch,   // sends the work uncompressed
            Scroll,  // moves what the decoder has, and codes the rest
            Inter,
            Idr,
        };
        Type type;
        int qp;
        bool only_sharpens = false;
    };

    explicit RateControl(Seconds frame_period) : frame_period_(frame_period) {}

    // Once for each frame, with the time since the one before.
    void advance(Seconds elapsed, double bits_per_second);
    double largest_picture_bits() const;

    Plan plan_idr(const Scene& scene) const;
    // None where x264 should take the picture.
    std::optional<Plan> plan_scroll(const Scene& scene, const Scroll& scroll) const;
    // Adds to the scene's work what there is room to sharpen.
    Plan plan_inter(Scene& scene);

    // Learns from a picture that was sent, pays for it and brings the scene up to date.
    void sent(Plan plan, double bits, Scene& scene);
    void sent(const Scroll& scroll, int qp, double bits, Scene& scene);
    // Learns from a picture that came out too large to send.
    void rejected(Plan plan, double bits, const Scene& scene);

private:
    // The last picture in which much changed.
    struct Motion {
        double change;  // as the scene estimates it
        int qp = 0;
        double bits = 0;  // 0 until it is sent
        Seconds age{};
    };

    int qp_by_estimate(const Scene& scene, int finest, double credit) const;
    int steady(int estimated_qp, double change, double credit) const;
    double change_factor_for(const Scene& scene) const;
    void learn(Plan plan, double bits, const Scene& scene);

    Seconds frame_period_;
    double bits_per_second_ = 0;
    double spent_bits_ = 0;  // what is missing from full credit
    int qp_ = kCoarsestQp;   // of the last picture
    std::optional<Motion> motion_;

    // Real bits for each bit of the scene's estimates.
    double intra_factor_ = 1;
    double change_factor_ = 1;
    double refinement_factor_ = 1.5;
    double scroll_factor_ = 1;
    double learnt_on_change_ = 0;  // the size of the change that `change_factor_` comes from
};

}  // namespace castport
