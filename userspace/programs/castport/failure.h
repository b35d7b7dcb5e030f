// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/result.h"

namespace castport {

// Returns `error` as the failure of a command. With --json, it also prints the error as a JSON
// document, so that standard output always holds one.
Result<> fail_command(const Error& error, bool json);

}  // namespace castport
