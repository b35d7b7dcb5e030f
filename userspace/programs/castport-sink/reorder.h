// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <map>

#include "userspace/programs/castport-sink/picture_assembler.h"

namespace castport::sink {

// Puts RTP packets back in order. Even loopback swaps packets that leave from different processors.
class Reorder {
public:
    static constexpr std::chrono::milliseconds kMaxWait{1000};
    static constexpr size_t kMaxHeld = 1024;

    explicit Reorder(std::function<void(const RtpPacket&)> deliver)
        : deliver_(std::move(deliver)) {}

    // Drops duplicates, and packets that arrive after they were counted as lost.
    void add(const RtpPacket& packet, Time now);
    // Stops waiting for packets that have been missing for kMaxWait.
    void advance(Time now);
    std::optional<Time> deadline() const;

private:
    struct Held {
        RtpPacket packet;  // its payload is stored in `payload`
        std::vector<uint8_t> payload;
        Time arrival;
    };
    void deliver_first();

    std::function<void(const RtpPacket&)> deliver_;
    std::map<int64_t, Held> held_;  // by extended sequence number
    std::optional<int64_t> next_;
};

}  // namespace castport::sink
