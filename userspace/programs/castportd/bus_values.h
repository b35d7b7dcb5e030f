// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/dbus/generated.h"
#include "userspace/programs/castportd/service.h"

// Converts the daemon's state to the values that org.castport.Castport1.xml describes. Every
// returned GVariant is floating, and every text is made printable.
namespace castport::daemon {

GVariant* sink_value(const connection::Sink& sink);
GVariant* sinks_value(const std::vector<connection::Sink>& sinks);
// The result of GetStatus.
GVariant* remembered_value(const std::vector<RememberedSink>& sinks);
GVariant* status_value(const Status& status);
// The result of GetModes.
GVariant* modes_value(const SessionStatus& session);

void set_properties(CastportDaemon* skeleton, const Status& status);

}  // namespace castport::daemon
