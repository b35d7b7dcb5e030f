// SPDX-License-Identifier: MIT
#pragma once

#include <memory>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/dbus/generated.h"

namespace castport {

// The connection to castportd, through the generated proxy. Calls have no time limit, because the
// daemon has its own limits.
class Client {
public:
    static Result<std::unique_ptr<Client>> open();
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    CastportDaemon* proxy() const { return proxy_; }

    // Calls one of the castport_daemon_call_*_sync() functions.
    template <typename Function, typename... Arguments>
    Result<> call(Function function, Arguments... arguments) const {
        g_autoptr(GError) error = nullptr;
        if (!function(proxy_, arguments..., nullptr, &error))
            return fail(explain(error));
        return {};
    }

    // Fills the proxy's properties from the daemon. GDBus could do that by itself, but it would
    // hide the reason for a failure.
    Result<> fetch_properties() const;
    // Fills the proxy's properties from an a{sv}.
    void store_properties(GVariant* properties) const;

    // Readable once any call has failed, even while the main loop is not running.
    int failure_fd() const { return failed_->fd(); }

    // Turns a failed call into a message with a remedy.
    static Error explain(GError* error);

private:
    explicit Client(CastportDaemon* proxy);
    GDBusConnection* bus() const { return g_dbus_proxy_get_connection(G_DBUS_PROXY(proxy_)); }

    CastportDaemon* proxy_;
    std::shared_ptr<Event> failed_ = std::make_shared<Event>();
    unsigned filter_;
};

}  // namespace castport
