// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <map>

#include "userspace/programs/castport-sink/stream.h"

namespace castport::sink {

// Puts RTP packets back in order. Even loopback swaps packets that leave from different processors.
class Reorder {
public:
    static constexpr std::chrono::milliseconds kMaxWait{1000};
    static constexpr size_t kMaxHeld = 1024;

    explicit Reorder(std::function<void(const RtpPacket&)> deliver)
        : deliver_(std::move(deliver)) {}

    // Drops a duplicate, and a packet that has been given up.
    void add(const RtpPacket& packet, Time now);
    // Gives up the missing packets that have been awaited long enough.
    void advance(Time now);
    std::optional<Time> deadline() const;

private:
    struct Held {
        RtpPacket packet;  // its payload is below
        std::vector<uint8_t> payload;
        Time arrival;
    };
    void deliver_first();

    std::function<void(const RtpPacket&)> deliver_;
    std::map<int64_t, Held> held_;  // by sequence number, counted on past 65535
    std::optional<int64_t> next_;
};

}  // namespace castport::sink
