// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/base/socket.h"
#include "userspace/programs/castport-sink/picture_assembler.h"
#include "wfd/sink_session.h"

namespace castport::bench {

// The sink's end. It reads in batches and takes its times from the kernel, so as to stay out of the
// chain's way.
class Wire {
public:
    Wire();
    const Endpoint& rtp() const { return rtp_; }

    // Until `done` is readable. Where the peer speaks RTSP, this is a sink with that offer.
    std::vector<sink::Picture> receive(const Fd& rtsp, const wfd::Parameters& offer, int done);

private:
    RtpSockets sockets_;
    Endpoint rtp_;
};

}  // namespace castport::bench
