// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/session/launcher.h"
#include "userspace/lib/session/transport_set.h"

// One session, from the search for its sink to the last of the cleaning up. Both calls block until
// then, and end the session in order once `cancel` is readable.
namespace castport {
using DetailChanged = Detail;
struct MonitorChanged {
    bool connected;
    std::vector<castport_mode> modes;
    bool only_modes = false;  // it was connected before
};
}  // namespace castport

namespace castport::connection {

// Called on the thread that runs the connection.
class Observer {
public:
    virtual ~Observer() = default;
    // What is happening now, or what the user has to do on the sink.
    virtual void step(const std::string& text) = 0;
    // The PIN that the sink shows. Fails with ECANCELED once `cancel` is readable.
    virtual Result<std::string> await_pin(int cancel) = 0;
    virtual void sinks_changed(const std::vector<Sink>& /*sinks*/) {}
    virtual void chosen(const Sink& /*sink*/) {}
    virtual void linked(const Sink& /*sink*/, link::TransportKind /*way*/) {}
    // The session stands, and goes no further until the sink gets a monitor (TARGET8).
    virtual void started_without_monitor() {}
    virtual void detail_changed(const DetailChanged& detail) = 0;
    virtual void monitor_changed(const MonitorChanged& monitor) = 0;
};

Outcome connect(TransportSet& ways, const Target& target, const HostOptions& host,
                Observer& observer, int cancel);

// Takes the first sink that opens RTSP to `local`. A bit rate of 0 means unknown.
Outcome listen(const Endpoint& local, uint64_t link_bit_rate, const HostOptions& host,
               Observer& observer, int cancel);

}  // namespace castport::connection
