// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include "tests/support/sink.h"
#include "tests/support/text.h"

namespace castport::test {

// The output of a script that root runs, with its errors.
std::string root_shell(const std::string& script);

// A session of the real logind, opened through PAM.
class Login {
public:
    // At the seat, on this virtual terminal, which becomes the active one.
    Login(std::string user, int terminal);
    // From another host.
    explicit Login(std::string user);
    ~Login() { log_out(); }

    // A command that runs another as this user, inside this session.
    Arguments command(const Arguments& arguments = {}) const;
    Finished run(const Arguments& arguments) const { return test::run(command(arguments)); }
    std::string property(const std::string& name) const;
    void activate() const;
    void log_out();

private:
    void find_session(const std::string& process);

    const std::string user_;
    const int terminal_ = 0;
    std::optional<Program> remote_;
    std::string cgroup_;
    std::string id_;
};

// castport-sink on loopback.
struct NearbyTv : Program {
    explicit NearbyTv(const Arguments& arguments = {});
    std::string address;
};

class LoggedIn : public testing::Test {
protected:
    void TearDown() override;
    static std::string status() { return root_shell("/usr/local/bin/castport status"); }
};

}  // namespace castport::test
