// SPDX-License-Identifier: MIT
#include "userspace/lib/base/child.h"

#include <glib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace castport {
namespace {

// Runs between fork and exec.
void detach_from_parent(gpointer /*unused*/) {
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
}

int reap(pid_t pid) {
    int status = 0;
    TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

}  // namespace

Result<Child> Child::spawn(const Options& options) {
    std::vector<const char*> argv;
    argv.reserve(options.argv.size() + 1);
    for (const auto& argument : options.argv)
        argv.push_back(argument.c_str());
    argv.push_back(nullptr);

    g_auto(GStrv) environment = g_get_environ();
    for (const auto& [name, value] : options.environment)
        environment = g_environ_setenv(environment, name.c_str(), value.c_str(), TRUE);

    std::vector<int> ours;
    std::vector<int> theirs;
    for (const auto& [target, source] : options.descriptors) {
        theirs.push_back(target);
        ours.push_back(source);
    }

    GPid pid = 0;
    g_autoptr(GError) error = nullptr;
    const auto flags = static_cast<GSpawnFlags>(G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD);
    if (!g_spawn_async_with_pipes_and_fds(
            nullptr, argv.data(), environment, flags, detach_from_parent, nullptr, -1, -1, -1,
            ours.data(), theirs.data(), ours.size(), &pid, nullptr, nullptr, nullptr, &error))
        return fail(error->message);

    Fd pidfd(static_cast<int>(syscall(SYS_pidfd_open, pid, 0)));
    if (!pidfd) {
        const int cause = errno;
        kill(pid, SIGKILL);
        reap(pid);
        return fail_errno("cannot watch " + options.argv.front(), cause);
    }
    return Child(pid, std::move(pidfd));
}

Child::~Child() {
    if (pidfd_ && !status_) {
        kill(pid_, SIGKILL);
        reap(pid_);
    }
}

void Child::signal(int number) const {
    if (!status_)
        kill(pid_, number);
}

std::optional<int> Child::wait(std::chrono::milliseconds timeout) {
    if (!status_ && wait_readable(pidfd_.get(), timeout))
        status_ = reap(pid_);
    return status_;
}

}  // namespace castport
