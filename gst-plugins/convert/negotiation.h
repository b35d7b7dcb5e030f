// SPDX-License-Identifier: MIT
#pragma once

#include <gst/base/gstbasetransform.h>

namespace castport {

// Installs the caps negotiation that both converters share. The output keeps the input's frame rate
// and may have any size that the pad template allows, preferably the input's size. The element also
// asks for Castport's frame meta.
void negotiate_as_converter(GstBaseTransformClass* transform);

}  // namespace castport
