// SPDX-License-Identifier: MIT
#pragma once

#include <mutex>

#include "userspace/lib/port/local_core.h"

namespace castport {

// The in-process port's display side: what the card's atomic state is to the module.
class LocalDevice::Screen {
public:
    explicit Screen(std::shared_ptr<Core> core) : core_(std::move(core)) {}

    Result<> commit(const LocalPlanesCommit& commit);

private:
    // `screen` points into `buffers`.
    struct State {
        castport_screen screen{};
        std::array<std::shared_ptr<CoreBuffer>, CASTPORT_MAX_PLANES> buffers;
    };

    Result<> set_plane(const LocalPlane& plane, State& state, castport_commit& changes) const;

    const std::shared_ptr<Core> core_;
    std::mutex one_at_a_time_;
    State state_;
};

}  // namespace castport
