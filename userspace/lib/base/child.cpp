// SPDX-License-Identifier: MIT
#include "userspace/lib/base/child.h"

#include <fmt/format.h>
#include <glib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "userspace/lib/base/path.h"
#include "userspace/lib/base/text.h"

namespace castport {
namespace {

constexpr size_t kMaxOutputBytes = 64 << 20;
constexpr auto kProgramTimeout = std::chrono::seconds(60);

Result<std::string> contents_of(const Fd& file) {
    return read_file(fmt::format("/proc/self/fd/{}", file.get()), kMaxOutputBytes);
}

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

Result<std::string> output_of(std::vector<std::string> argv, std::string_view input, int cancel) {
    const std::string name = argv.front();
    argv.front() = find_program(name);
    if (argv.front().empty())
        return fail(name + " is not installed", ENOENT);
    const Fd in(memfd_create("in", MFD_CLOEXEC));
    const Fd out(memfd_create("out", MFD_CLOEXEC));
    const Fd err(memfd_create("err", MFD_CLOEXEC));
    if (!in || !out || !err || !write_all(in.get(), input) || lseek(in.get(), 0, SEEK_SET) < 0)
        return fail_errno("cannot run " + name);
    auto child = Child::spawn(
        {.argv = std::move(argv),
         .descriptors = {
             {STDIN_FILENO, in.get()}, {STDOUT_FILENO, out.get()}, {STDERR_FILENO, err.get()}}});
    if (!child)
        return fail(child.error());
    const Ready ready = wait_for({child->fd(), cancel}, deadline_after(kProgramTimeout));
    const auto status = child->wait({});
    if (!status)
        return ready.any() ? fail("cancelled", ECANCELED)
                           : fail(name + " did not finish", ETIMEDOUT);
    if (*status != 0)
        return fail(
            fmt::format("{} failed with {}", name, excerpt(trim(contents_of(err).value_or("")))),
            EIO);
    return contents_of(out);
}

}  // namespace castport
