// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace castport::driver {

// Decides when to send an IDR picture that the sink needs but will not request. The caller passes
// in the time.
class IdrSchedule {
public:
    using Time = std::chrono::steady_clock::time_point;

    enum class Due : uint8_t {
        Nothing,
        // Nothing is known to be lost, so an encoder may use a slower repair that cannot be seen.
        PeriodicRepair,
        Idr,
    };

    // The encoder has started with an IDR picture. `sink_can_ask` tells whether the sink claims
    // that it can request IDR pictures, and is empty if the sink did not say.
    void restart(std::optional<bool> sink_can_ask, Time now);
    // The sink has requested an IDR picture, and the caller is sending one.
    void asked(Time now);
    // An RTCP report has arrived. `lost` counts the packets lost since the stream began.
    void reported(int32_t lost, Time now);

    // Returns what is due, and then counts it as sent.
    Due take_due(Time now);

private:
    bool is_starting() const;
    std::optional<Time::duration> interval(Time now) const;

    bool cannot_ask_ = false;
    bool has_asked_ = false;
    bool damaged_ = false;
    int32_t lost_ = 0;
    std::optional<Time> reported_at_;
    Time started_at_;
    Time sent_at_;
};

}  // namespace castport::driver
