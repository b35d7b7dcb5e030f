// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <deque>
#include <random>

#include "userspace/driver/media/link_meter.h"
#include "userspace/driver/rate_policy.h"
#include "userspace/programs/castport-host/rate_estimator.h"
#include "wfd/format.h"

namespace castport::test {

// Runs the real LinkMeter, RateEstimator and RatePolicy in simulated time. Packets pass through our
// socket, a lossy link and a router's queue. The same seed gives the same run.
class LinkSimulator {
public:
    struct Setup {
        uint32_t seed = 0;  // for the timers' phases, the sizes of pictures and the losses
        uint32_t wanted_kbps = 8000;
        uint32_t needed_kbps = 6220;  // the minimum for 1080p60
        wfd::AudioFormat audio = wfd::kAacStereo;
        std::chrono::milliseconds report_period{500};  // 0: the sink sends no RTCP
        bool has_radio = false;                        // a radio's counters show the loss
    };
    // A test changes these between runs.
    struct Conditions {
        double near_rate = 100e6;  // of our own interface, in bit/s
        double far_rate = 100e6;   // of the router
        double far_queue_bytes = 150e3;
        double loss = 0;
        bool reports_arrive = true;
        uint32_t content_kbps = UINT32_MAX;  // the rate that the screen's content needs
    };

    explicit LinkSimulator(const Setup& setup);
    void run(std::chrono::milliseconds duration);

    uint32_t video_kbps() const;
    bool at_full_rate() const { return video_kbps() == setup_.wanted_kbps; }
    uint64_t recommended() const { return recommended_; }
    bool modes_reduced() const { return modes_reduced_; }
    bool gave_up() const { return gave_up_; }

    // The totals of the last call of run().
    struct Totals {
        double mean_video_kbps = 0;
        double worst_delay_ms = 0;
        double loss = 0;
    };
    const Totals& totals() const { return totals_; }

    Conditions conditions;

private:
    struct Packet {
        int64_t number;
        uint32_t bytes;
    };
    struct Queue {
        std::deque<Packet> packets;
        double bytes = 0;
        double credit = 0;

        void push(Packet packet);
        template <typename Take>
        void drain(double bit_rate, const Take& take);
    };

    bool is_due(std::chrono::milliseconds period, int phase) const;
    void step();
    void send();
    void recommend();

    const Setup setup_;
    std::mt19937 random_;
    const int report_phase_;
    const int second_phase_;
    driver::LinkMeter::Time now_;
    driver::LinkMeter meter_{now_};
    RateEstimator estimator_;
    driver::RatePolicy policy_;

    Queue socket_;
    Queue router_;
    int64_t sent_ = 0;
    int64_t highest_ = 0;
    int64_t arrived_ = 0;
    castport_data_rate radio_{};

    uint64_t recommended_ = 0;
    uint64_t probe_rate_ = 0;
    double loss_ = 0;
    bool modes_reduced_ = false;
    bool gave_up_ = false;
    Totals totals_;
};

}  // namespace castport::test
