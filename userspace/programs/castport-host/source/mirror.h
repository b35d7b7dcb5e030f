// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-host/source/source.h"

namespace castport {

// Shows what another DRM card scans out, as castport-scanout describes it. Opening reads the first
// screen, so that a card that cannot be read fails early.
Result<std::unique_ptr<Source>> open_mirror(const std::string& card, SourceOptions options);

}  // namespace castport
