// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <memory>

#include "tests/compat/release.h"

namespace castport::test {

// A private bus, with a client that uses only castportd's released names. The client records the
// type of each reply and signal, and the keys of their dictionaries.
class Bus {
public:
    explicit Bus(const std::string& socket);
    Bus(const Bus&) = delete;
    Bus& operator=(const Bus&) = delete;
    ~Bus();

    void await_daemon();
    // Records the methods, signals and properties that the daemon declares.
    void introspect();

    // Arguments and replies are in GVariant's text format. For an error, the reply is its name.
    std::string call(const std::string& method, const std::string& arguments = "()");
    std::shared_ptr<std::string> begin_call(const std::string& method,
                                            const std::string& arguments);
    static std::string await_reply(const std::shared_ptr<std::string>& reply);
    // Discards signals up to and including the first whose "NAME (ARGUMENTS)" begins with `start`.
    // Throws if no such signal arrives.
    void await_signal(const std::string& start);

    const Facts& seen() const { return seen_; }

private:
    void record(const std::string& name, GVariant* value);

    Program server_;
    GDBusConnection* connection_ = nullptr;
    unsigned subscription_ = 0;
    std::string signals_;  // each is preceded by a newline
    Facts seen_;
};

}  // namespace castport::test
