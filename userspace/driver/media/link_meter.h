// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <chrono>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>

namespace castport::driver {

// Measures the link from the bytes sent, the socket's backlog and the sink's RTCP reports. Any
// thread may call.
class LinkMeter {
public:
    using Time = std::chrono::steady_clock::time_point;

    // The fields that we use from an RTCP receiver report.
    struct Report {
        uint16_t highest_sequence = 0;
        int32_t lost = 0;  // since the start
        Time arrival;
    };

    explicit LinkMeter(Time start) : sampled_{.time = start} {}

    // Sets the rate at which the sender may send. A sample far below this rate is marked
    // CASTPORT_SAMPLE_SENDER_LIMITED.
    void set_target(uint64_t bit_rate);
    // `bytes` includes the RTP, UDP and IP headers.
    void sent(uint16_t last_sequence, uint32_t packets, uint32_t bytes, Time now);
    // A backlog counts as a standing queue only if it is there at the start of every picture.
    void picture_begins(uint32_t backlog_bytes);
    void picture_sent(std::chrono::microseconds since_commit);

    castport_link_sample sample_socket(uint32_t backlog_bytes, Time now);
    // Returns nothing for the first report, or for a report that names no recent packet.
    std::optional<castport_link_sample> sample_report(const Report& report);

    // These return the mean since the last call, or nothing if there is no new data.
    std::optional<double> take_loss();
    std::optional<std::chrono::microseconds> take_latency();

private:
    struct Totals {
        uint16_t sequence = 0;
        uint64_t packets = 0;
        uint64_t bytes = 0;
        Time time;
    };
    struct Reported {
        Totals arrived;
        uint64_t sent_bytes;
        int32_t lost;
    };

    uint32_t flags_for(uint64_t sent_bit_rate) const;

    std::mutex lock_;
    uint64_t target_bit_rate_ = 0;
    Totals totals_;
    std::deque<Totals> history_;

    Totals sampled_;
    uint32_t sampled_backlog_ = 0;
    std::optional<uint32_t> min_backlog_;
    std::optional<Reported> reported_;

    uint64_t expected_ = 0;
    uint64_t lost_ = 0;
    std::chrono::microseconds latency_sum_{};
    uint32_t latencies_ = 0;
};

}  // namespace castport::driver
