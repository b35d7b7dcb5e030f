// SPDX-License-Identifier: MIT
#include "userspace/cli/refusal.h"

#include <unistd.h>

#include <nlohmann/json.hpp>

#include "userspace/os/fd.h"
#include "userspace/os/terminal.h"

namespace castport {

Result<> refuse(const Error& error, bool json) {
    if (json)
        write_all(STDOUT_FILENO,
                  nlohmann::json{{"error", printable(error.message)}}.dump(2) + "\n");
    return fail(error);
}

}  // namespace castport
