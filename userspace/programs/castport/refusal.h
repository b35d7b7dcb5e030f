// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/result.h"

namespace castport {

// Fails a command that has nothing to show. With --json, standard output still gets one document.
Result<> refuse(const Error& error, bool json);

}  // namespace castport
