// SPDX-License-Identifier: MIT
#pragma once

#include <va/va.h>

#include <cstdint>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport::driver {

// What libva reports for one H.264 profile and entry point of a GPU.
struct VaCapabilities {
    VAProfile profile;
    VAEntrypoint entrypoint;
    uint32_t rate_controls;
    uint32_t max_slices;
    uint32_t slice_structures;
    // If the driver reports no size limit, we assume 1080p.
    uint32_t max_width = 1920;
    uint32_t max_height = 1088;
    std::string driver;  // libva's vendor string

    // Returns the render node's entry points that have rate control, best first. The list is never
    // empty.
    static Result<std::vector<VaCapabilities>> of(const std::string& node);
};

}  // namespace castport::driver
