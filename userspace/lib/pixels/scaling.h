// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>

namespace castport {

// The values of DRM's "scaling mode" property. None is treated as Aspect when the sizes differ.
enum class Scaling : uint8_t { None, Full, Center, Aspect };

}  // namespace castport
