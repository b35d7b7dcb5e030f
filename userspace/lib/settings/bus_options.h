// SPDX-License-Identifier: MIT
#pragma once

#include <glib.h>

#include "userspace/lib/settings/values.h"

// The options of the D-Bus method Connect: a dictionary of type a{sv}.
namespace castport::settings {

// The type of an option's value: "b", "u" or "s".
const char* bus_type(const Setting& setting);

// Fails with EINVAL for a bad value, or for a setting that the table does not allow over D-Bus.
Result<Values> from_bus_options(GVariant* options);

// Returns a floating reference. A driver's setting that was set unchecked goes to the daemon as it
// is, and the daemon checks it.
GVariant* to_bus_options(const Values& values);

}  // namespace castport::settings
