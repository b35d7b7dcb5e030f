// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <functional>
#include <string>

#include "userspace/lib/base/result.h"

namespace castport::daemon {

// Runs the checks of `castport doctor` that explain why no TV is found or connected. `done` gets
// the warnings and failures as a floating aa{ss}, in the main loop.
void diagnose(const std::string& config_path, std::function<void(const Result<GVariant*>&)> done);

}  // namespace castport::daemon
