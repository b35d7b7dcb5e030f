// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>
#include <castport/driver_check.h>

#include <string>

#include "userspace/lib/base/result.h"

namespace castport {

// The driver's file: the user's choice of a path or a name, else the name that the device asks for,
// else "default". NAME stands for castport-NAME.so in the drivers' folder.
Result<std::string> find_driver(const std::string& choice, const castport_info& device);

// The driver stays loaded until the process ends, since GLib's types cannot be unregistered.
Result<castport_driver> load_driver(const std::string& path);

// Loads a driver and returns its function for `castport doctor`, or null if the driver has none.
using DriverCheckFunction = decltype(&castport_run_check);
Result<DriverCheckFunction> load_driver_check(const std::string& path);

}  // namespace castport
