// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <deque>
#include <memory>

#include "userspace/lib/port/port.h"

namespace castport {

// Lends a port's frames to a pipeline as GstMemory. A frame is released when its memory is freed.
class Lender {
public:
    explicit Lender(std::shared_ptr<Port> port);
    Lender(const Lender&) = delete;
    Lender& operator=(const Lender&) = delete;
    ~Lender();

    // The whole buffer of a frame that has one. The caller owns the result.
    GstMemory* lend(AcquiredFrame acquired);
    // Waits until no frame is out. False if `cancel` becomes readable first.
    bool wait_for_return(int cancel) const;

private:
    struct Shared;
    struct Loan;
    struct Cached {
        uint64_t buffer_id;
        GstMemory* memory;
    };
    GstMemory* memory_of(AcquiredFrame& acquired);

    std::shared_ptr<Shared> shared_;
    std::deque<Cached> cache_;  // the most recent first; each keeps its mapping
};

}  // namespace castport
