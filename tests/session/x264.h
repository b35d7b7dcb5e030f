// SPDX-License-Identifier: MIT
#pragma once

#include "tests/support/program.h"

namespace castport::test {

// For the few tests of what only Castport's own encoder does. A build may leave it out.
inline bool has_x264() {
    return run({"gst-inspect-1.0", "castportx264enc"}).status == 0;
}

}  // namespace castport::test
