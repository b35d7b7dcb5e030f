// SPDX-License-Identifier: MIT
#pragma once

#include "tests/support/program.h"

namespace castport::test {

// For tests of features that only Castport's x264 plugin has. A build may leave that plugin out.
inline bool has_x264() {
    return run({"gst-inspect-1.0", "castportx264enc"}).status == 0;
}

}  // namespace castport::test
