// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/media/encoders.h"

namespace castport::driver {

// The first GPU that encodes H.264 at a given bit rate, within the limits that libva states. Fails
// with what each render node lacks.
Result<Encoder> find_va_encoder();

}  // namespace castport::driver
