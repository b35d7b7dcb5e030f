// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <cstdint>
#include <deque>
#include <optional>

#include "wfd/format.h"

namespace castport::driver {

// Decides, once a second, what a session does about its link's rate beyond setting the encoder's.
// Changing the modes moves the user's windows, and ending the session moves them all, so neither is
// done until probing has shown that the link really is slow.
class RatePolicy {
public:
    struct Figures {
        uint64_t link_bit_rate;  // as recommended; 0 for no limit
        std::optional<wfd::AudioFormat> audio;
        uint32_t wanted_kbps;  // the video that we would send on a fast link
        uint32_t needed_kbps;  // the least video for the current mode
        double loss;
    };
    struct Decision {
        // Fill the stream with null packets up to this, so that the link shows whether it can carry
        // that much. 0 for no probe.
        uint64_t probe_bit_rate = 0;
        bool narrow = false;   // drop the modes that need more than `steady_kbps`
        bool give_up = false;  // if no mode would be left
        // The least room for video in the last few seconds; 0 until there have been that many.
        uint32_t steady_kbps = 0;
    };

    Decision decide(const Figures& figures);

    // A queue in our own socket answers a probe. More null packets would only crowd out pictures.
    static bool ends_probe(const castport_link_sample& socket) { return socket.delay_us > 20'000; }

private:
    std::deque<uint32_t> budgets_kbps_;
    unsigned starved_seconds_ = 0;
    unsigned lossy_seconds_ = 0;
};

}  // namespace castport::driver
