// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/log.h"

namespace castport::agent {

inline constexpr log::Category kLog("castport-agent");

}  // namespace castport::agent
