// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/reception.h"

#include <algorithm>
#include <utility>

namespace castport::sink {

void Reception::add(const RtpPacket& packet) {
    if (received_++ == 0)
        first_ = highest_ = packet.sequence;
    ssrc_ = packet.ssrc;
    highest_ += std::max<int16_t>(static_cast<int16_t>(packet.sequence - highest_), 0);
}

std::vector<uint8_t> Reception::report() {
    constexpr uint32_t kOurSsrc = 0x73696e6b;
    const int64_t expected = highest_ - first_ + 1;
    const int64_t lost = std::clamp<int64_t>(expected - received_, 0, 0x7fffff);
    const int64_t fraction =
        256 * (lost - std::exchange(reported_lost_, lost)) /
        std::max<int64_t>(expected - std::exchange(reported_expected_, expected), 1);
    const auto loss = static_cast<uint32_t>(std::clamp<int64_t>(fraction, 0, 255) << 24 | lost);

    std::vector<uint8_t> bytes;
    // One report block, followed by the source description that RFC 3550 requires. The CNAME is
    // "sink".
    for (const uint32_t word : {0x81c90007U, kOurSsrc, ssrc_, loss, static_cast<uint32_t>(highest_),
                                0U, 0U, 0U, 0x81ca0003U, kOurSsrc, 0x01047369U, 0x6e6b0000U}) {
        for (int shift = 24; shift >= 0; shift -= 8)
            bytes.push_back(word >> shift);
    }
    return bytes;
}

}  // namespace castport::sink
