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
    void send(control::Message message) {
        publish();
        ASSERT_TRUE(control::send(control_.get(), std::move(message)));
    }
    void stop() {
        publish();
        shutdown(control_.get(), SHUT_WR);
    }

    // These skip any messages that come first.
    uint32_t await(Phase phase) {
        // A host enters each phase once at most.
        for (int count = 0; count <= static_cast<int>(Phase::Finished); ++count) {
            if (const auto entered = next<control::PhaseEntered>(); entered.phase == phase)
                return entered.session_flags;
        }
        throw std::runtime_error("the host never entered the phase");
    }
    Outcome await_outcome() { return next<Outcome>(); }

    template <typename Wanted>
    Wanted next() {
        const Deadline deadline = deadline_after(kPatience);
        while (Deadline::clock::now() < deadline && wait_for({control_.get()}, deadline).any()) {
            control::Message message = control::receive(control_.get()).value();
            if (auto* wanted = std::get_if<Wanted>(&message))
                return std::move(*wanted);
        }
        throw std::runtime_error("the host did not send the message");
    }

private:
    // TSan does not know that the socket orders the two sides. It does know the supervisor's lock.
    void publish() { (void)supervisor_->ending(); }

    Fd control_;
    std::unique_ptr<Supervisor> supervisor_;
};

}  // namespace castport::test
