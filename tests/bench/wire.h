// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/base/socket.h"
#include "userspace/programs/castport-sink/picture_assembler.h"
#include "wfd/sink_session.h"

namespace castport::bench {

// The sink's end of a chain. It reads in batches and takes arrival times from the kernel, so that
// it disturbs the chain as little as possible.
class Wire {
public:
    Wire();
    const Endpoint& rtp() const { return rtp_; }
    // For each picture that was received, when a sink that obeys the PCR would show it.
    const std::vector<sink::Time>& presentation_times() const { return presentation_times_; }

    // Receives until `done` is readable. If the chain speaks RTSP, it is sent `offer`. Once a sink
    // has requested an IDR picture, the driver stops sending them on a schedule.
    std::vector<sink::Picture> receive(const Fd& rtsp, const wfd::Parameters& offer,
                                       bool ask_for_idr, int done);

private:
    RtpSockets sockets_;
    Endpoint rtp_;
    std::vector<sink::Time> presentation_times_;
};

}  // namespace castport::bench
