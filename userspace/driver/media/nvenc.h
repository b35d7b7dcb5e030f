// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/media/encoders.h"

namespace castport::driver {

// NVIDIA's encoder, which is not available through VA-API. This code has never run on a GPU: the
// element's properties are taken from GStreamer's source.
Result<Encoder> find_nvenc_encoder();

}  // namespace castport::driver
