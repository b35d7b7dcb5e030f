// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <string>

#include "tests/support/program.h"
#include "userspace/lib/link/network/network.h"

namespace castport::test {

// A fixture for the local-network transport. Its user cannot supply a PIN.
class NetworkRig : public testing::Test, private link::Prompter {
protected:
    using Connected = Result<std::unique_ptr<link::Link>>;

    Connected connect(const std::string& address, const link::ConnectOptions& options = {}) {
        return make_network_transport(config_)->connect(
            {.transport = link::TransportKind::Network, .address = address}, options, *this,
            cancel_.fd());
    }

    // Waits for the link to fail, as a daemon's main loop would.
    static Error await_loss(link::Link& link) {
        const Deadline deadline = deadline_after(kPatience);
        while (std::chrono::steady_clock::now() < deadline &&
               wait_for({link.fd()}, deadline).any()) {
            if (const auto alive = link.check(); !alive)
                return alive.error();
        }
        return {"the link was never lost"};
    }

    link::NetworkConfig config_{.name = "Büro", .rtsp_port = 0, .timeout_factor = 10};
    Event cancel_;

private:
    void step(const std::string& /*text*/) override {}
    Result<std::string> ask_pin(int /*cancel*/) override { return fail("there is no PIN"); }
};

template <typename T>
testing::AssertionResult fails_with(const Result<T>& result, int code, std::string_view text) {
    if (result)
        return testing::AssertionFailure() << "it succeeded";
    const Error& error = result.error();
    return testing::AssertionResult(error.code == code &&
                                    error.message.find(text) != std::string::npos)
           << "errno " << error.code << ": " << error.message;
}

}  // namespace castport::test
