// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/failure.h"

#include <unistd.h>

#include <nlohmann/json.hpp>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/terminal.h"

namespace castport {

Result<> fail_command(const Error& error, bool json) {
    if (json)
        std::ignore = write_all(STDOUT_FILENO,
                                nlohmann::json{{"error", printable(error.message)}}.dump(2) + "\n");
    return fail(error);
}

}  // namespace castport
