// SPDX-License-Identifier: MIT
// castportd: finds sinks and runs sessions for its clients on the system bus.
#include "userspace/programs/castportd/daemon.h"

int main(int argc, char** argv) {
    return castport::daemon::run(argc, argv, castport::connection::make_transports);
}
