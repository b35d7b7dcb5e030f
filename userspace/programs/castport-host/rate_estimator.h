// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <array>
#include <cstdint>
#include <optional>

namespace castport {

// Works out the bit rate to recommend (CHUNK14), along the lines of BBR.
//
// The link's capacity can be measured only while the link is full. It counts as full after two
// samples in a row with a standing queue or heavy loss, if the sender had enough to send. The
// delivered rate is then the capacity. A link that delivers nothing is in an outage, which says
// nothing about its capacity.
//
// After a cut the estimator probes, with one second a little above the capacity. If the first probe
// passes, the trouble was brief, and the former rate returns at once. If it fails, the limit is
// lasting: probes come less often, and the rate grows step by step after one that passes.
class RateEstimator {
public:
    void add(const castport_link_sample& sample);

    // Makes the next recommendation ignore the samples since the last one, and keep the rate.
    void discard_samples() { discarding_ = true; }

    // Call this once a second. The rate in `link` is the ceiling. A result of 0 means no known
    // limit.
    uint64_t recommend(const castport_data_rate& link);

private:
    struct Sample {
        double sent = 0;  // bit/s
        double delivered = 0;
        double loss = 0;
        double queue_seconds = 0;  // 0 unless there is a standing queue
        bool sender_limited = false;
    };
    // The samples from one origin: the socket, the sink or the radio.
    struct Origin {
        Sample latest;
        Sample previous;
        unsigned full_samples = 0;  // in a row
        unsigned age_seconds = 0;   // of the latest sample
        bool after_outage = false;  // the next sample covers the end of an outage
    };
    enum OriginIndex : uint8_t { Socket, Sink, Radio, OriginCount };
    enum class Phase : uint8_t { Holding, Probing, AwaitingResult, Growing };

    void add(OriginIndex index, const Sample& sample);
    void add_radio(const castport_data_rate& link);
    bool shows_full_link(OriginIndex index, const Sample& sample) const;
    std::optional<OriginIndex> find_bottleneck() const;
    void handle_outage();
    bool loss_ignores_rate(const Origin& origin) const;
    void cut(OriginIndex bottleneck);
    void hold();
    void advance();
    void update_rate();

    std::array<Origin, OriginCount> origins_;
    uint32_t base_lag_us_ = UINT32_MAX;  // the shortest delay that the sink has reported
    double sent_rate_ = 0;
    double noise_ = 0;        // the loss that a lower rate does not cure
    double loss_at_cut_ = 0;  // 0 if the link also had a queue at the cut
    double holding_loss_ = 0;

    // What the samples have shown since the last recommendation.
    bool discarding_ = false;
    bool outage_ = false;
    bool probe_queued_ = false;
    bool probe_lost_ = false;

    Phase phase_ = Phase::Growing;
    unsigned phase_seconds_ = 0;
    unsigned seconds_between_probes_ = 1;
    unsigned outage_seconds_ = 0;
    double rate_ = 0;  // 0: no limit
    double capacity_ = 0;
    double former_rate_ = 0;  // before the cut
    bool limit_is_lasting_ = false;
};

}  // namespace castport
