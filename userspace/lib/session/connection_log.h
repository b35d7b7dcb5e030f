// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/log.h"

namespace castport::connection {

inline constexpr log::Category kLog("castport-connection");

}  // namespace castport::connection
