// SPDX-License-Identifier: MIT
#pragma once

#include <sys/types.h>

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/fd.h"

namespace castport {

// Owns a child process: destroying it kills and reaps the process.
class Child {
public:
    struct Options {
        std::vector<std::string> argv;                   // argv[0] is looked up on PATH
        std::map<std::string, std::string> environment;  // added to ours
        std::map<int, int> descriptors;                  // the child's number -> our descriptor
    };

    // The child gets its own process group, so that a terminal's Ctrl-C reaches only us. It is sent
    // SIGTERM when the calling thread ends.
    static Result<Child> spawn(const Options& options);

    Child(Child&&) noexcept = default;
    Child& operator=(Child&&) = delete;
    ~Child();

    pid_t pid() const { return pid_; }
    // Readable once the process has ended.
    int fd() const { return pidfd_.get(); }
    void signal(int number) const;
    // The exit status as a shell gives it (128 + the signal), or nothing while it still runs.
    std::optional<int> wait(std::chrono::milliseconds timeout);

private:
    Child(pid_t pid, Fd pidfd) : pid_(pid), pidfd_(std::move(pidfd)) {}

    pid_t pid_;
    Fd pidfd_;
    std::optional<int> status_;
};

// Runs a program, which may be in an sbin folder, and returns its standard output. Fails if the
// program fails, with ENOENT if it is missing, and with ECANCELED once `cancel` is readable.
Result<std::string> output_of(std::vector<std::string> argv, std::string_view input = {},
                              int cancel = -1);

}  // namespace castport
