// SPDX-License-Identifier: MIT
#include "userspace/lib/base/signals.h"

#include <sys/signalfd.h>
#include <unistd.h>

#include <csignal>

namespace castport {

Result<Fd> catch_stop_signals() {
    std::signal(SIGPIPE, SIG_IGN);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    Fd fd(signalfd(-1, &signals, SFD_CLOEXEC));
    if (!fd)
        return fail_errno("cannot watch for signals");
    return fd;
}

void acknowledge_signal(int fd) {
    signalfd_siginfo signal{};
    TEMP_FAILURE_RETRY(read(fd, &signal, sizeof signal));
}

}  // namespace castport
