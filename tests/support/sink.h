// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/program.h"
#include "tests/support/scratch.h"

// The two ends of a session on loopback. A timeout throws an exception that includes the program's
// output.
namespace castport::test {

using Arguments = std::vector<std::string>;

// The next line of `program` that contains `text`.
std::string await(Program& program, std::string_view text);

// `castport cast --listen` on a free port.
class Cast : public Program {
public:
    explicit Cast(const Arguments& arguments, std::map<std::string, std::string> environment = {});
    const std::string& address() const { return address_; }
    pid_t host_pid() const;

private:
    std::string address_;
};

// castport-sink, recording into a folder of its own.
class Sink : private Scratch, public Program {
public:
    explicit Sink(const std::string& address, const Arguments& arguments = {});

    // Waits until `count` more pictures are in the recording, and returns the total.
    int await_pictures(int count);
    // Tears the session down and returns the exit status.
    int finish();

    std::string recording() const { return path("session.ts"); }
    std::string capture() const { return path("session.pcap"); }
};

// A sink that has connected to a source.
struct LoopbackSession {
    explicit LoopbackSession(const Arguments& cast_arguments, const Arguments& sink_arguments = {},
                             std::map<std::string, std::string> cast_environment = {})
        : cast(cast_arguments, std::move(cast_environment)), sink(cast.address(), sink_arguments) {}

    // What both have printed so far, for a failure's message.
    std::string output() const { return cast.output() + sink.output(); }

    Cast cast;
    Sink sink;
};

}  // namespace castport::test
