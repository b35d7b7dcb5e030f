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

// castportd on a private bus, with the transports of scripted_daemon.cpp.
class Daemon : public testing::Test {
protected:
    Daemon();

    // `more` goes at the end of the configuration file, and `session` goes under [session].
    void start(const std::string& more = "", const std::string& session = "",
               const Arguments& flags = {});
    // Sets the sinks that scans find. scripted_daemon.cpp describes the lines.
    void announce(const std::string& lines) const { scratch_.write("sinks", lines); }
    Program& daemon() { return *daemon_; }
    // The processes that the daemon has started.
    std::vector<pid_t> children() const;

    Finished castport(const Arguments& arguments) const;
    std::unique_ptr<Program> begin_castport(const Arguments& arguments) const;
    // Calls one of the daemon's methods with gdbus.
    Finished call(const std::string& method, const Arguments& arguments = {}) const;
    // Calls a method of org.freedesktop.DBus.Properties on the daemon's interface.
    Finished call_properties(const std::string& method, const Arguments& arguments = {}) const;
    // A property's value and type, in GVariant's text format.
    std::string property(const std::string& name) const;
    // Starts `gdbus monitor`, and returns once it receives the daemon's signals. At least one sink
    // must have been announced.
    std::unique_ptr<Program> monitor_signals() const;
    // The result of a jq filter, on one line.
    std::string query(const std::string& json, const std::string& filter) const;
    std::string status(const std::string& filter) const;

    Scratch scratch_;
    const std::map<std::string, std::string> environment_;

private:
    Program bus_;
    std::unique_ptr<Program> daemon_;
};

}  // namespace castport::test
