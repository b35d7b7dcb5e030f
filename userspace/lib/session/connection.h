// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/socket.h"
#include "userspace/lib/session/events.h"
#include "userspace/lib/session/launcher.h"
#include "userspace/lib/session/live_settings.h"
#include "userspace/lib/session/transport_set.h"

// One connection, from the search for the sink to the end of the clean-up. Both calls block for
// that whole time. They end the session normally once `cancel` is readable.
namespace castport::connection {

Outcome connect(TransportSet& transports, const Target& target, const HostOptions& host,
                const Listener& listener, link::Prompter& prompter, int cancel,
                LiveSettings* live = nullptr);

// Accepts the first sink that opens an RTSP connection to `local`. A bit rate of 0 means unknown.
Outcome listen(const Endpoint& local, uint64_t link_bit_rate, const HostOptions& host,
               const Listener& listener, link::Prompter& prompter, int cancel);

}  // namespace castport::connection
