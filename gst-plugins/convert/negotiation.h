// SPDX-License-Identifier: MIT
#pragma once

#include <gst/base/gstbasetransform.h>

namespace castport {

// Makes an element negotiate as a screen's converter: to any size that its templates allow, by
// preference the input's, at the input's frame rate, and with Castport's frame meta.
void negotiate_as_converter(GstBaseTransformClass* transform);

}  // namespace castport
