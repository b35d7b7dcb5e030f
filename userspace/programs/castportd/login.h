// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <cstdint>
#include <optional>
#include <string>

#include "userspace/lib/base/result.h"

namespace castport::daemon {

// A user's session in logind. The bus must outlive this object.
class Login {
public:
    // The process's session. Desktops start programs outside any session, and then this gives the
    // user's main session.
    static std::optional<Login> find(GDBusConnection* bus, uint32_t user, uint32_t process);

    // Fails once the user has logged out, or another user has the seat and so would be shown on
    // the TV. Poll this, because logind does not always announce that a session is closing.
    Result<> check() const;

private:
    Login(GDBusConnection* bus, uint32_t user, std::string path)
        : bus_(bus), user_(user), path_(std::move(path)) {}

    GDBusConnection* bus_;
    uint32_t user_;
    std::string path_;
};

}  // namespace castport::daemon
