// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace castport::driver {

// Says when to send an IDR picture that the sink needs and will not ask for. It reads no clock.
class IdrSchedule {
public:
    using Time = std::chrono::steady_clock::time_point;

    // The encoder has started, with an IDR picture. `sink_can_ask` is what the sink says of itself.
    void restart(std::optional<bool> sink_can_ask, Time now);
    // The sink has asked for one, and is given it.
    void asked(Time now);
    // An RTCP report, with the packets lost since the start.
    void reported(int32_t lost, Time now);

    // Whether to send one now.
    bool take_due(Time now);

private:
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
