// SPDX-License-Identifier: MIT
#pragma once

#include "tests/compat/release.h"

namespace castport::test {

// `castport cast` with a release's driver.c, and a peer that prints what that driver sends.
struct DriverSession {
    explicit DriverSession(Arguments arguments,
                           std::map<std::string, std::string> environment = {});

    // Makes the driver end the session, and checks that the session ends normally.
    void finish();

    Cast cast;
    Program peer;
};

}  // namespace castport::test
