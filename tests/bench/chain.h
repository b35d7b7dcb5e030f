// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/port/local_device.h"
#include "wfd/mode.h"

namespace castport::bench {

struct Setup {
    wfd::Mode mode;
    uint32_t kbps = 0;
    uint32_t slices = 1;
    bool gives_damage = true;
    std::string encoder;
    std::string latency;  // for Castport
    Fd rtsp;              // for Castport
    Endpoint rtp;         // for the stock chain
};

// Everything between a screen's frames and UDP. Failures are thrown.
class Chain {
public:
    virtual ~Chain() = default;
    // Called once in each frame period. The damage is empty if nothing has changed.
    virtual void present(const std::shared_ptr<LocalBuffer>& frame,
                         const std::vector<castport_rect>& damage) = 0;
    // Instead of present().
    virtual void present_planes(std::vector<LocalPlane> planes) = 0;
    // Waits until the buffer that is not on the screen may be drawn on.
    virtual void await_spare() = 0;
};

// The host and the default driver, on the in-process port.
std::unique_ptr<Chain> start_castport(Setup setup);
// GStreamer's own elements.
std::unique_ptr<Chain> start_stock(const Setup& setup);

}  // namespace castport::bench
