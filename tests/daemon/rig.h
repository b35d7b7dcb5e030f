// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <memory>

#include "tests/support/sink.h"
#include "tests/support/text.h"

namespace castport::test {

// castport-sink, waiting for a source on loopback.
class Tv : public Program {
public:
    explicit Tv(const Arguments& arguments = {}, const std::string& address = "127.0.0.1:0");
    const std::string& address() const { return address_; }

private:
    std::string address_;
};

// castportd on a bus of its own, among the sinks that air.cpp makes up.
class Daemon : public testing::Test {
protected:
    Daemon();

    // `session` and `more` go into the configuration: under [session], and at its end.
    void start(const std::string& more = "", const std::string& session = "");
    void put_on_air(const std::string& lines) const { scratch_.write("sinks", lines); }
    Program& daemon() { return *daemon_; }
    // The processes that the daemon has started.
    std::vector<pid_t> children() const;

    Finished castport(const Arguments& arguments) const;
    std::unique_ptr<Program> begin_castport(const Arguments& arguments) const;
    // Calls one of the daemon's methods with gdbus.
    Finished call(const std::string& method, const Arguments& arguments = {}) const;
    // What jq makes of some JSON, on one line.
    std::string query(const std::string& json, const std::string& filter) const;
    std::string status(const std::string& filter) const;

    Scratch scratch_;
    const std::map<std::string, std::string> environment_;

private:
    Program bus_;
    std::unique_ptr<Program> daemon_;
};

}  // namespace castport::test
