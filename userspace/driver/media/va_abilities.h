// SPDX-License-Identifier: MIT
#pragma once

#include <va/va.h>

#include <cstdint>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport::driver {

// One way in which a GPU encodes H.264, as libva states it.
struct VaAbilities {
    VAProfile profile;
    VAEntrypoint entrypoint;
    uint32_t rate_controls;
    uint32_t max_slices;
    uint32_t slice_structures;
    // Every encoder that does not say manages 1080p.
    uint32_t max_width = 1920;
    uint32_t max_height = 1088;
    std::string driver;  // its description of itself

    // Those of a render node that keep to a bit rate, best first. Never empty.
    static Result<std::vector<VaAbilities>> of(const std::string& node);
};

}  // namespace castport::driver
