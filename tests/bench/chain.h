// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/port/local_device.h"
#include "wfd/mode.h"

namespace castport::bench {

struct Setup {
    wfd::Mode mode;
    uint32_t kbps = 0;
    uint32_t slices = 1;
    bool gives_damage = true;
    Fd rtsp;       // for Castport
    Endpoint rtp;  // for the others
};

// A way from a screen's frames to UDP. What goes wrong is thrown.
class Chain {
public:
    virtual ~Chain() = default;
    // Once each period. Returns when the frame before may be drawn on.
    virtual void present(const std::shared_ptr<LocalBuffer>& frame,
                         const std::optional<castport_rect>& damage) = 0;
    // Until the buffer that is not on the screen may be drawn on.
    virtual void await_spare() {}
};

// The host and the default driver, on the in-process port.
std::unique_ptr<Chain> start_castport(Setup setup);
// GStreamer's own elements, with their defaults or tuned.
std::unique_ptr<Chain> start_stock(const Setup& setup, bool tuned);

}  // namespace castport::bench
