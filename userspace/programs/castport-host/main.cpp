// SPDX-License-Identifier: MIT
// castport-host: holds the port, loads a driver and runs one session for the process that owns it.
#include <fcntl.h>

#include <cstdio>
#include <cstdlib>

#include "userspace/lib/base/log.h"
#include "userspace/lib/base/signals.h"
#include "userspace/lib/port/kernel_port.h"
#include "userspace/lib/session/identity.h"
#include "userspace/lib/session/loader.h"
#include "userspace/programs/castport-host/session.h"
#include "userspace/programs/castport-host/source/display.h"

namespace castport {
namespace {

using control::Setup;

Result<Setup> receive_setup(int socket) {
    auto message = control::receive(socket);
    Setup* setup = message ? std::get_if<Setup>(&*message) : nullptr;
    if (setup == nullptr)
        return fail("castport-host does not understand its owner; install both from one release");
    if (const auto assumed = setup->identity ? setup->identity->assume() : Result<>(); !assumed)
        return fail(assumed.error());
    // Mirroring takes a privilege that the owner may have, and that this process must not keep.
    if (const auto dropped = setup->scanout ? drop_capabilities() : Result<>(); !dropped)
        return fail(dropped.error());
    return std::move(*setup);
}

Result<> run_on(Port& port, const Setup& setup, Supervisor& supervisor, Display* display) {
    return port.info()
        .and_then([&](const castport_info& device) { return find_driver(setup.driver, device); })
        .and_then(load_driver)
        .map([&](const castport_driver& driver) {
            DriverSession(port, driver, supervisor, {setup.settings.begin(), setup.settings.end()},
                          display)
                .run();
        });
}

Result<> run(Setup& setup, Supervisor& supervisor) {
    if (setup.port)
        return adopt_kernel_port(std::move(setup.port)).and_then([&](const auto& port) {
            return run_on(*port, setup, supervisor, nullptr);
        });

    auto source = open_source(setup.source, {.cancel_fd = supervisor.ending_fd(),
                                             .loop = setup.loop,
                                             .scanout = std::move(setup.scanout),
                                             .follows_mode = !setup.settings.contains("mode")});
    if (!source)
        return fail(source.error());
    if (const std::string description = (*source)->describe(); !description.empty())
        supervisor.set_detail("source", description);
    LocalDevice device;
    Display display(device, std::move(*source), supervisor);
    return device.open().and_then(
        [&](const auto& port) { return run_on(*port, setup, supervisor, &display); });
}

}  // namespace
}  // namespace castport

int main() {
    using namespace castport;

    Fd signals = catch_stop_signals().value_or(Fd());
    if (fcntl(control::kHostDescriptor, F_SETFD, FD_CLOEXEC) < 0) {
        std::fputs("castport-host: only castport and castportd start this; try `castport cast`\n",
                   stderr);
        return EXIT_FAILURE;
    }
    auto setup = receive_setup(control::kHostDescriptor);
    log::start("castport-host", setup && setup->verbose);

    Supervisor supervisor(Fd(control::kHostDescriptor), std::move(signals));
    if (const auto ran = setup.and_then([&](Setup& s) { return run(s, supervisor); }); !ran)
        supervisor.end(Outcome::failure(ran.error().message));
    supervisor.enter(Phase::Finished);
    // Skip the exit handlers: the driver's could hang, and the host has none.
    std::fflush(nullptr);
    std::_Exit(EXIT_SUCCESS);
}
