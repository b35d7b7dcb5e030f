// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/search.h"

#include <algorithm>

namespace castport::link {
namespace {

constexpr std::chrono::seconds kSocialSearchTime{2};
constexpr std::chrono::seconds kFullSearchTime{4};

// Returns false once `seen` has done so.
Result<bool> report_peers(Radio& radio, Deadline deadline, int cancel,
                          const std::function<bool(const Peer&)>& seen) {
    for (;;) {
        const auto event = radio.next_event(deadline, cancel);
        if (!event)
            return fail(event.error());
        if (!*event)
            return true;
        if ((*event)->kind != WpaEvent::Kind::DeviceFound)
            continue;
        if (const auto peer = radio.device().peer((*event)->peer); peer && !seen(*peer))
            return false;
    }
}

}  // namespace

// Most sinks listen on one of the three social channels, but a sink that runs its own group may be
// on any channel. So short rounds and full rounds alternate. Some sinks answer only a smartphone,
// so the device type changes after each full round.
Result<> search(Radio& radio, Deadline deadline, int cancel,
                const std::function<bool(const Peer&)>& seen, int first_mhz) {
    P2pDevice& device = radio.device();
    // Our search would have to wait for a background scan.
    if (!device.station().connecting)
        radio.abort_scan();
    for (int round = 0; std::chrono::steady_clock::now() < deadline; ++round) {
        const bool full = round % 2 == 1;
        const bool smartphone = round % 4 >= 2;
        const Deadline end = radio.deadline(full ? kFullSearchTime : kSocialSearchTime);
        const auto go_on =
            radio.choose_device_type(smartphone)
                .and_then([&] {
                    return device.find({.all_channels = full, .first_mhz = full ? 0 : first_mhz});
                })
                .and_then(
                    [&] { return report_peers(radio, std::min(end, deadline), cancel, seen); });
        if (!go_on)
            return fail(go_on.error());
        if (!*go_on)
            break;
    }
    return device.stop_find();
}

}  // namespace castport::link
