// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/session/config.h"
#include "userspace/programs/castport/doctor/doctor.h"

namespace castport::doctor {

struct Configuration {
    Finding finding;
    daemon::Config config;  // the defaults if the file could not be used
};

Configuration read_configuration(const std::string& path);

}  // namespace castport::doctor
