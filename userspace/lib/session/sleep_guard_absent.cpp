// SPDX-License-Identifier: MIT
// Without D-Bus there is no logind to ask, so the descriptor never becomes readable.
#include "userspace/lib/session/sleep_guard.h"

namespace castport {

class SleepGuard::Watch {};

SleepGuard::SleepGuard() = default;

SleepGuard::~SleepGuard() = default;

}  // namespace castport
