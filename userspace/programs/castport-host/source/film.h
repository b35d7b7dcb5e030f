// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-host/source/source.h"

namespace castport {

// Plays a file's picture and sound on one clock, which starts at the first next() and stands while
// the sink is paused. A still image stays on the screen.
Result<std::unique_ptr<Source>> open_film(const std::string& path, const SourceOptions& options);

}  // namespace castport
