// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <vector>

#include "userspace/programs/castport-sink/picture_assembler.h"

namespace castport::sink {

// Counts RTP packets as they arrive, for RTCP.
class Reception {
public:
    void add(const RtpPacket& packet);
    bool empty() const { return received_ == 0; }
    // A receiver report. It leaves out the jitter and the round trip.
    std::vector<uint8_t> report();

private:
    uint32_t ssrc_ = 0;
    int64_t first_ = 0;  // sequence numbers, extended beyond 16 bits
    int64_t highest_ = 0;
    int64_t received_ = 0;
    int64_t reported_expected_ = 0;
    int64_t reported_lost_ = 0;
};

}  // namespace castport::sink
