// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include "userspace/programs/castportd/service.h"

namespace castport::daemon {

// The service as an object on a bus.
class BusObject final : public Service::Audience {
public:
    BusObject(GDBusConnection* bus, Service& service);
    BusObject(const BusObject&) = delete;
    BusObject& operator=(const BusObject&) = delete;
    ~BusObject() override;

private:
    void sink_found(const connection::Sink& sink) override;
    void state_changed(const Status& status) override;
    void detail_changed(const DetailChanged& detail) override;
    void emit(const char* destination, const char* signal, GVariant* arguments);

    void dispatch(GDBusMethodInvocation* call);
    void scan(GDBusMethodInvocation* call, GVariant* arguments);
    void connect(GDBusMethodInvocation* call, GVariant* arguments);
    unsigned cancel_if_gone(GDBusMethodInvocation* call);

    GDBusConnection* bus_;
    Service& service_;
    unsigned registration_;
};

}  // namespace castport::daemon
