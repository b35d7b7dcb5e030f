// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <cstdint>
#include <deque>
#include <optional>

#include "wfd/format.h"

namespace castport::driver {

// Decides once a second whether to probe the link, reduce the modes or end the session. Changing
// the modes moves some of the user's windows and ending the session moves all of them, so both wait
// until probing has confirmed that the link is slow.
class RatePolicy {
public:
    struct LinkState {
        uint64_t link_bit_rate;  // the host's recommendation; 0 for no limit
        std::optional<wfd::AudioFormat> audio;
        uint32_t wanted_kbps;  // the video rate that we would use on a fast link
        uint32_t needed_kbps;  // the lowest usable video rate for the current mode
        double loss;
    };
    struct Decision {
        // Pad the stream with null packets up to this rate, to test whether the link can carry it.
        // 0 means no probe.
        uint64_t probe_bit_rate = 0;
        bool reduce_modes = false;  // drop the modes that need more than `steady_kbps`
        bool give_up = false;       // end the session, unless reducing the modes helps
        // The lowest video budget of the last five seconds, or 0 during the first seconds.
        uint32_t steady_kbps = 0;
    };

    Decision decide(const LinkState& state);

    // A queue in our own socket shows that the link is full, so the probe has its answer. More null
    // packets would only delay pictures.
    static bool ends_probe(const castport_link_sample& socket) { return socket.delay_us > 20'000; }

private:
    std::deque<uint32_t> budgets_kbps_;
    unsigned starved_seconds_ = 0;
    unsigned lossy_seconds_ = 0;
};

}  // namespace castport::driver
