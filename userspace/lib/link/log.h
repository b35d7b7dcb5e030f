// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/log.h"

namespace castport::link {

// Text to or from wpa_supplicant must pass through direct/redact.h before it is logged.
inline constexpr log::Category kLog{"castport-link"};

}  // namespace castport::link
