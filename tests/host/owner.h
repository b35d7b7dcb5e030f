// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>
#include <sys/socket.h>

#include <memory>
#include <stdexcept>

#include "tests/support/program.h"
#include "userspace/programs/castport-host/supervisor.h"

namespace castport::test {

inline std::pair<Fd, Fd> socket_pair(int type) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends.data()) < 0)
        throw std::runtime_error("socketpair failed");
    return {Fd(ends[0]), Fd(ends[1])};
}

// A supervisor in this process, and the owner's end of its control socket.
class Owner {
public:
    Owner() {
        auto [ours, theirs] = socket_pair(SOCK_SEQPACKET);
        control_ = std::move(ours);
        supervisor_ = std::make_unique<Supervisor>(std::move(theirs));
    }

    Supervisor& supervisor() { return *supervisor_; }
    void send(control::Packet packet) {
        publish();
        ASSERT_TRUE(control::send(control_.get(), std::move(packet)));
    }
    void stop() {
        publish();
        shutdown(control_.get(), SHUT_WR);
    }

    // These pass over whatever comes first.
    uint64_t await(Phase phase) {
        for (;;) {
            const auto packet = next(control::Kind::Phase);
            if (packet.numbers[0] == static_cast<uint64_t>(phase))
                return packet.numbers[1];
        }
    }
    Outcome await_outcome() {
        const auto packet = next(control::Kind::Outcome);
        return {static_cast<Outcome::Cause>(packet.numbers[0]),
                static_cast<uint32_t>(packet.numbers[1]), packet.texts.at(0)};
    }

private:
    // TSan does not know that the socket orders the two sides. It does know the supervisor's lock.
    void publish() { (void)supervisor_->ending(); }

    control::Packet next(control::Kind kind) {
        while (wait_readable(control_.get(), kPatience)) {
            if (auto packet = control::receive(control_.get()).value(); packet.kind == kind)
                return packet;
        }
        throw std::runtime_error("the host fell silent");
    }

    Fd control_;
    std::unique_ptr<Supervisor> supervisor_;
};

}  // namespace castport::test
