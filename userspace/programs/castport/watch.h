// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport/remote.h"

namespace castport::remote {

// Prints the status, and again after each change, until Ctrl-C.
Result<> watch_status(const Options& options);

}  // namespace castport::remote
