// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/log.h"

namespace castport::daemon {

inline constexpr log::Category kLog("castport-daemon");

}  // namespace castport::daemon
