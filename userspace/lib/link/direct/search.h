// SPDX-License-Identifier: MIT
#pragma once

#include <functional>

#include "userspace/lib/link/direct/radio.h"

namespace castport::link {

// Reports each peer that answers, until the deadline or until `seen` returns false. The search
// starts on `first_mhz` unless that is 0. The radio keeps the device type that it announced last.
Result<> search(Radio& radio, Deadline deadline, int cancel,
                const std::function<bool(const Peer&)>& seen, int first_mhz = 0);

}  // namespace castport::link
