// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/dbus/generated.h"
#include "userspace/programs/castportd/service.h"

namespace castport::daemon {

// Presents the service on a bus as org.castport.Castport1.
class BusObject {
public:
    BusObject(GDBusConnection* bus, Service& service);
    BusObject(const BusObject&) = delete;
    BusObject& operator=(const BusObject&) = delete;
    ~BusObject();

    Result<> publish();
    // Brings the properties up to date with the service, and emits a signal for each change.
    void update();

private:
    enum class Access : uint8_t { Anybody, Authorized };
    template <auto Method, Access kAccess, typename... Arguments>
    void handle(const char* signal);

    // One for each method of the interface.
    void scan(GDBusMethodInvocation* call, guint duration_ms);
    void connect(GDBusMethodInvocation* call, const char* sink, GVariant* options);
    void provide_pin(GDBusMethodInvocation* call, const char* pin);
    void cancel(GDBusMethodInvocation* call);
    void disconnect(GDBusMethodInvocation* call);
    void get_status(GDBusMethodInvocation* call);
    void get_modes(GDBusMethodInvocation* call);
    void forget(GDBusMethodInvocation* call, const char* sink);
    void set(GDBusMethodInvocation* call, GVariant* settings);
    void list_remembered(GDBusMethodInvocation* call);
    void diagnose(GDBusMethodInvocation* call);

    GVariant* status_with_properties() const;
    unsigned cancel_if_gone(GDBusMethodInvocation* call);
    void emit_to(const char* destination, const char* signal, GVariant* arguments);

    GDBusConnection* bus_;
    Service& service_;
    CastportDaemon* skeleton_ = castport_daemon_skeleton_new();
    Status published_;
    LoginCheck callers_login_;  // for the call that is being handled
};

}  // namespace castport::daemon
