// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/log.h"

namespace castport {

inline constexpr log::Category kHostLog("castport-host");

}  // namespace castport
