// SPDX-License-Identifier: MIT
#pragma once

#include <stdexcept>

#include "userspace/lib/base/result.h"

namespace castport::bench {

// Any failure ends a measurement.
inline void check(const Result<>& result) {
    if (!result)
        throw std::runtime_error(result.error().message);
}

}  // namespace castport::bench
