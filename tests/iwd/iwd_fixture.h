// SPDX-License-Identifier: MIT
#pragma once

#include "tests/radio/network_manager.h"

namespace castport::test {

// Debian's iwd, on the source's radio. The constructor returns once it has its P2P device.
class Iwd {
public:
    // `settings` are the lines of main.conf's [General] section.
    explicit Iwd(const std::string& settings = "EnableNetworkConfiguration=true");
    ~Iwd();

    void kill();

private:
    Scratch scratch_;
    std::optional<Program> process_;
};

// The test plays the source, with the real system bus. Each test starts the services that it needs.
class IwdTest : public testing::Test {
protected:
    using Link = std::unique_ptr<link::Link>;

    static void SetUpTestSuite();
    static void TearDownTestSuite();
    void SetUp() override;
    void TearDown() override;

    Result<std::vector<link::Sink>> scan_for_one();
    Result<Link> try_connect(const Peer& tv, const link::ConnectOptions& options = {});
    // Throws unless the sink then answers M1.
    Link connect(const Peer& tv, const link::ConnectOptions& options = {});
    Error failure_of(const Peer& tv, const link::ConnectOptions& options = {});
    static Error await_loss(link::Link& link);

    // Our interfaces, addresses and routes, our journal, and the properties of iwd's P2P device.
    std::string state() const;
    // iwd deletes the group's interface a moment after it has answered us.
    testing::AssertionResult returns_to(const std::string& before) const;

    Scratch scratch;
    link::DirectConfig config;
    std::unique_ptr<link::Transport> transport;
    User user;
    Event cancel;
    Fd rtsp;

private:
    static inline std::optional<SystemBus> bus_;
};

}  // namespace castport::test
