// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>

#include "userspace/lib/base/mailbox.h"
#include "userspace/lib/link/iwd/iwd.h"

namespace castport::link::iwd {

constexpr const char* kRootPath = "/net/connman/iwd";
constexpr const char* kP2pDevice = "net.connman.iwd.p2p.Device";
constexpr const char* kP2pPeer = "net.connman.iwd.p2p.Peer";

using Variant = std::shared_ptr<GVariant>;

// An object's interfaces and their properties. A property that is missing, or has another type,
// reads as false or empty.
class Object {
public:
    Object() = default;
    explicit Object(Variant interfaces) : interfaces_(std::move(interfaces)) {}

    bool has(const char* interface) const;
    bool flag(const char* interface, const char* name) const;
    // Reads a string or an object path.
    std::string text(const char* interface, const char* name) const;

private:
    Variant property(const char* interface, const char* name) const;

    Variant interfaces_;
};
using Objects = std::map<std::string, Object>;  // by path

// A private connection to the iwd process that is running now. It needs no main loop.
//
// An error from iwd has the code EBUSY (InProgress), EEXIST (AlreadyExists), ENOTSUP
// (NotSupported), ECONNABORTED (Aborted) or EPROTO (any other). ESRCH means that iwd is not
// running.
class Bus {
public:
    // What has arrived since the last read().
    struct Events {
        bool changed = false;              // an object or a property has changed
        std::set<std::string> properties;  // the changed properties of P2P devices
        std::optional<Result<>> reply;     // to start_call()
    };

    static Result<std::unique_ptr<Bus>> open(const DirectConfig& config);
    Bus(const Bus&) = delete;
    Bus& operator=(const Bus&) = delete;
    ~Bus();

    // Tells this iwd process from any earlier or later one.
    std::string instance() const;

    // These three consume a floating variant.
    Result<Variant> call(const std::string& path, const char* interface, const char* method,
                         GVariant* arguments = nullptr, const char* reply_type = "()") const;
    Result<> set(const std::string& path, const char* interface, const char* name,
                 GVariant* value) const;
    // Does not wait for the reply, which has no time limit.
    Result<> start_call(const std::string& path, const char* interface, const char* method,
                        GVariant* arguments);

    Result<Objects> objects() const;
    Result<IwdState> state() const;
    bool has_network_manager() const;

    // Readable when read() has work.
    int fd() const { return mailbox_->fd(); }
    // Does not block. Fails once iwd has stopped.
    Result<Events> read();

private:
    Bus(GDBusConnection* connection, std::chrono::seconds reply_limit)
        : connection_(connection), reply_limit_(reply_limit) {}
    Result<Variant> call_on(const char* service, const std::string& path, const char* interface,
                            const char* method, GVariant* arguments, const char* reply_type) const;
    Result<> subscribe();
    void receive(GDBusMessage* message);

    GDBusConnection* connection_;
    std::chrono::seconds reply_limit_;
    std::string owner_;  // iwd's unique name, which the bus cannot activate
    // Shared with GDBus's thread, which may use it for a moment after the connection has closed.
    std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
    uint32_t started_serial_ = 0;
    bool stopped_ = false;
    Events events_;
};

}  // namespace castport::link::iwd
