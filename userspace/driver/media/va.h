// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/media/encoders.h"

namespace castport::driver {

// Finds the first GPU that can encode H.264 at a given bit rate, with the limits that libva
// reports. The error says what each render node lacks.
Result<Encoder> find_va_encoder();

}  // namespace castport::driver
