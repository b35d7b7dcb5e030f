// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "userspace/lib/port/local_device.h"

namespace castport {

// Pictures for the in-process port, in place of a compositor's.
class Source {
public:
    struct Update {
        std::shared_ptr<LocalBuffer> buffer;  // none if nothing has changed
        std::vector<castport_rect> damage;    // since the last buffer; empty means everything
        bool ended = false;
    };

    virtual ~Source() = default;

    // Called once in each period of `mode`. The source must not draw on the buffer that it returned
    // last.
    virtual Result<Update> next(const castport_mode& mode) = 0;
};

// Opens test, test:still, file:PATH or gst:DESCRIPTION. Gives up if `cancel_fd` becomes readable.
Result<std::unique_ptr<Source>> open_source(const std::string& name, int cancel_fd);

}  // namespace castport
