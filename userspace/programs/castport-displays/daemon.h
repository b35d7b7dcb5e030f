// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <string>

#include "userspace/lib/base/result.h"
#include "userspace/lib/dbus/generated.h"

namespace castport::displays {

// castportd's public D-Bus interface. No call blocks, and replies arrive in the main loop.
class Daemon {
public:
    // An error's code is ECANCELED, EBUSY, EINVAL, EACCES, ESRCH if the daemon cannot be reached,
    // or 0.
    using Reply = std::function<void(const Result<GVariant*>&)>;

    Daemon();
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon() { g_clear_object(&proxy_); }

    // For properties and signals. Null if there is no system bus, and then every call fails.
    CastportDaemon* proxy() const { return proxy_; }
    // "idle" if the daemon is not running.
    std::string state() const;
    void call(const char* method, GVariant* arguments, Reply reply) const;

private:
    CastportDaemon* proxy_;
};

// An entry of a dictionary from the daemon, or an empty string.
std::string text_in(GVariant* dictionary, const char* key);

}  // namespace castport::displays
