// SPDX-License-Identifier: MIT
#pragma once

#include <glib.h>

#include "userspace/lib/settings/changes.h"

// The options of the D-Bus method Connect: a dictionary of type a{sv}.
namespace castport::settings {

// The type of an option's value: "b", "u" or "s".
const char* bus_type(const Setting& setting);

// Fails with EINVAL for a bad value, or for a setting that the table does not allow over D-Bus.
Result<Values> from_bus_options(GVariant* options);

// Returns a floating reference. A driver's setting that was set unchecked goes to the daemon as it
// is, and the daemon checks it.
GVariant* to_bus_options(const Values& values);

// The a{sv} of the method Set, and of the property Settings. An empty value is the string "auto".
// The result of to_bus_changes() is a floating reference.
Result<Changes> from_bus_changes(GVariant* dictionary);
GVariant* to_bus_changes(const Changes& changes);

}  // namespace castport::settings
