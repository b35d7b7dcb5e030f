// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>
#include <unistd.h>

#include <csignal>
#include <stdexcept>

#include "tests/support/sink.h"

// The system's services, for tests that change the machine and so run only in the guest.
namespace castport::test {

inline bool in_guest() {
    return access("/run/job/settings", F_OK) == 0;
}

// Throws unless each command succeeds.
inline void shell(const std::string& script) {
    if (const Finished done = run({"sh", "-ec", script}); done.status != 0)
        throw std::runtime_error(script + ": " + done.err);
}

// A system service. The destructor stops it with SIGTERM, so that it can remove its sockets.
class Service : public Program {
public:
    Service(Arguments argv, std::string_view ready) : Program(std::move(argv)) {
        await(*this, ready);
    }
    Service(const Service&) = delete;
    Service& operator=(const Service&) = delete;
    ~Service() {
        signal(SIGTERM);
        wait();
    }
};

inline Service start_system_bus() {
    shell("mkdir -p /run/dbus");
    return {{"dbus-daemon", "--system", "--nofork", "--nopidfile", "--print-address"}, "unix:"};
}

inline Service start_avahi() {
    return {{"avahi-daemon", "--no-chroot", "--no-rlimits"}, "Server startup complete"};
}

}  // namespace castport::test
