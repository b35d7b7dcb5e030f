// SPDX-License-Identifier: MIT
#pragma once

#include "tests/compat/release.h"

namespace castport::test {

// `castport cast` with a release's driver.c, and a peer that prints what that driver tells it.
struct DriverSession {
    explicit DriverSession(Arguments arguments,
                           std::map<std::string, std::string> environment = {});

    // Has the driver end the session, which must then end in order.
    void finish();

    Cast cast;
    Program peer;
};

}  // namespace castport::test
