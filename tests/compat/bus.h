// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <memory>

#include "tests/compat/release.h"

namespace castport::test {

// A bus of the test's own, and a program on it that knows castportd by its released names. It notes
// the types of the replies and signals that it sees, with the keys of their dictionaries.
class Bus {
public:
    explicit Bus(const std::string& socket);
    Bus(const Bus&) = delete;
    Bus& operator=(const Bus&) = delete;
    ~Bus();

    void await_daemon();
    // Notes the methods and signals that the daemon declares.
    void introspect();

    // Arguments and replies are in GVariant's text form, and an error is its name.
    std::string call(const std::string& method, const std::string& arguments = "()");
    std::shared_ptr<std::string> begin_call(const std::string& method,
                                            const std::string& arguments);
    static std::string await_reply(const std::shared_ptr<std::string>& reply);
    // Takes the signals up to the first whose "NAME (ARGUMENTS)" starts so. Throws if none comes.
    void await_signal(const std::string& start);

    const Facts& seen() const { return seen_; }

private:
    void note(const std::string& name, GVariant* value);

    Program server_;
    GDBusConnection* connection_ = nullptr;
    unsigned subscription_ = 0;
    std::string signals_;  // each after a line end
    Facts seen_;
};

}  // namespace castport::test
