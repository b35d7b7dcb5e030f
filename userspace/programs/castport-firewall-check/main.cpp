// SPDX-License-Identifier: MIT
// castport-firewall-check: checks the firewall once for castportd, whose own unit does not allow
// that. systemd starts it with the daemon's connection as its standard input.
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "userspace/lib/link/firewall/firewall.h"

int main() {
    const auto served = castport::link::firewall::serve(STDIN_FILENO);
    if (served)
        return EXIT_SUCCESS;
    std::fprintf(stderr, "castport-firewall-check: %s; try `castport doctor firewall`\n",
                 served.error().message.c_str());
    return EXIT_FAILURE;
}
