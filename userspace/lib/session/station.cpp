// SPDX-License-Identifier: MIT
#include "userspace/lib/session/station.h"

#include <algorithm>
#include <utility>

namespace castport::connection {
namespace {

// The reported bit rate is not always real. An idle radio has not adapted its rate yet, and some
// Wi-Fi drivers always report the rate of their beacons.
constexpr uint32_t kMinFramesForARate = 50;
constexpr uint64_t kBeaconBitRate = 6'000'000;

// Counters wrap, and restart from zero with each association.
uint32_t increase(uint32_t before, uint32_t now) {
    return now - before < UINT32_MAX / 2 ? now - before : 0;
}

}  // namespace

// nl80211 counts retries, not the frames that were retried. We assume one retry for each such
// frame.
castport_data_rate DataRateMeter::update(const link::Station& now) {
    const link::Station before = std::exchange(before_, now).value_or(now);
    const uint32_t frames = increase(before.frames, now.frames);
    const uint32_t failed = std::min(increase(before.failed, now.failed), frames);
    const uint32_t retried = std::min(increase(before.retries, now.retries), frames - failed);
    const bool known = frames >= kMinFramesForARate && now.bit_rate > kBeaconBitRate;
    // About half of the airtime goes to headers, acknowledgements and waiting.
    return {.encoder_bit_rate = known ? now.bit_rate / 2 : 0,
            .max_tx_bit_rate = now.bit_rate,
            .transmitted_frames = frames - failed - retried,
            .failed_frames = failed,
            .retried_frames = retried};
}

}  // namespace castport::connection
