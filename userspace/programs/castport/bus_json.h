// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/result.h"
#include "userspace/lib/dbus/generated.h"
#include "userspace/programs/castport/describe.h"

// The daemon's replies and properties, as the JSON that the commands print.
namespace castport::remote {

Json to_json(GVariant* value);
Json to_modes(GVariant* list);
Result<Json> status_from_properties(CastportDaemon* daemon);

}  // namespace castport::remote
