// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <optional>

#include "tests/support/sink.h"
#include "userspace/lib/link/direct/direct.h"

namespace castport::test {

// Runs tests/vm/radios, and throws if that fails.
void radios(const Arguments& arguments);
Arguments in_namespace(const std::string& who, const Arguments& command);
// Returns the standard output of a command that must succeed.
std::string output_of(const Arguments& command);

// A device on one of the simulated radios.
class Peer {
public:
    explicit Peer(std::string address = "") : address_(std::move(address)) {}
    const std::string& address() const { return address_; }

protected:
    std::string address_;
};

// castport-sink on a simulated radio. The constructor returns once the sink can be found.
class Tv : public Peer, public Program {
public:
    explicit Tv(const Arguments& arguments, const std::string& who = "tv");
    ~Tv();
};

struct User : link::Prompter {
    void step(const std::string& text) override {
        steps += text + "\n";
        if (on_step)
            on_step(text);
    }
    Result<std::string> ask_pin(int /*cancel*/) override {
        return pin ? pin() : fail("nobody is there");
    }

    std::string steps;
    std::function<void(const std::string&)> on_step;
    std::function<Result<std::string>()> pin;
};

// The test plays the source. Each test must leave the source's radio as it found it.
class RadioTest : public testing::Test {
protected:
    using Link = std::unique_ptr<link::Link>;

    static void SetUpTestSuite();
    void SetUp() override;
    void TearDown() override;

    Result<Link> try_connect(const Peer& tv, const link::ConnectOptions& options = {});
    // Throws unless the sink then answers M1.
    Link connect(const Peer& tv, const link::ConnectOptions& options = {});
    static Error await_loss(link::Link& link);
    bool said(std::string_view text) const { return user.steps.find(text) != std::string::npos; }

    // Sends a command to the P2P device of "source", "tv" or "other", and returns the reply.
    std::string ask(const std::string& who, const std::string& command);
    // Our interfaces, addresses, routes, DHCP programs and wpa_supplicant's settings.
    std::string state();
    static bool runs(const std::string& program);

    Scratch scratch;
    link::DirectConfig config;
    User user;
    Event cancel;
    Fd rtsp;

private:
    std::string before_;
};

}  // namespace castport::test
