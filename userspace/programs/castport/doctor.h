// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport {

struct DoctorOptions {
    std::vector<std::string> checks;  // empty for all
    bool encode = false;              // adds the encoder test; alone, it runs only that test
    std::string config;               // castportd's configuration file; empty for the default
    bool json = false;
};

// Prints what each check finds, and fails if any check fails.
Result<> run_doctor(const DoctorOptions& options);

}  // namespace castport
