// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <variant>
#include <vector>

#include "userspace/lib/session/control.h"
#include "userspace/lib/session/sink.h"
#include "userspace/lib/session/status.h"

// What a scan or a connection reports, in the order in which it happens. Anything that is meant
// only for the person who asked, such as a PIN, goes through link::Prompter instead.
namespace castport::connection {

// All the sinks that the scan has found so far.
struct ScanUpdated {
    std::vector<Sink> sinks;
};
struct SinkChosen {
    Sink sink;
};
// The sink has opened its RTSP connection.
struct LinkUp {
    Sink sink;
    link::TransportKind transport;
};

// A SessionStatus is sent whenever any part of it changes.
using ConnectionEvent =
    std::variant<ScanUpdated, SinkChosen, LinkUp, SessionStatus, control::SettingChanged>;

// Called on the thread that runs the scan or the connection.
using Listener = std::function<void(const ConnectionEvent&)>;

}  // namespace castport::connection
