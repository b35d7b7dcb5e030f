// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/child.h"

namespace castport::test {

// How long a test waits for something that should happen. Only a failing test waits this long.
constexpr std::chrono::milliseconds kPatience = std::chrono::seconds(90);

// A running program whose output a test can wait for. It is killed when the test ends.
class Program {
public:
    explicit Program(std::vector<std::string> argv,
                     std::map<std::string, std::string> environment = {});

    // Returns the next whole line that contains `text`, from standard output or standard error.
    // Returns nothing if the program closes its output first or the time runs out.
    std::optional<std::string> wait_for(std::string_view text,
                                        std::chrono::milliseconds timeout = kPatience);
    // The exit status as a shell gives it, or -1 if it is still running after `timeout`.
    int wait(std::chrono::milliseconds timeout = kPatience);
    // Writes one line to its standard input, which stays open until close_input().
    void send(std::string_view line);
    void close_input() { in_.reset(); }
    void signal(int number) const { child_->signal(number); }
    pid_t pid() const { return child_->pid(); }

    // The output that has been read so far. After wait(), that is all of the output.
    const std::string& out() const { return out_.text; }
    const std::string& err() const { return err_.text; }
    std::string output() const { return out_.text + err_.text; }

private:
    struct Output {
        Fd pipe;
        std::string text;
        size_t searched = 0;
    };
    using Clock = std::chrono::steady_clock;
    bool read_more(Clock::time_point deadline, int also_wake_on = -1);

    std::optional<Child> child_;
    Fd in_;
    Fd in_read_end_;  // kept, so that writing to a program that has ended raises no SIGPIPE
    Output out_;
    Output err_;
};

struct Finished {
    int status;
    std::string out;
    std::string err;
};
Finished run(std::vector<std::string> argv, std::map<std::string, std::string> environment = {});

}  // namespace castport::test
