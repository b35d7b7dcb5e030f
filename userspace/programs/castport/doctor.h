// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport {

struct DoctorOptions {
    std::vector<std::string> checks;  // empty for all
    bool encode = false;              // adds the trial of the encoder, and then empty is none
    std::string config;               // castportd's file; empty for the usual one
    bool json = false;
};

// Prints what each check finds, and fails if one of them does.
Result<> run_doctor(const DoctorOptions& options);

}  // namespace castport
