// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/result.h"

namespace castport {

// Asks on standard error until standard input gives a well-formed PIN. Fails with
// ECANCELED once `cancel` is readable.
Result<std::string> prompt_for_pin(int cancel);

// Does the same for a number from 1 to `count`.
Result<size_t> prompt_for_number(size_t count, int cancel);

}  // namespace castport
