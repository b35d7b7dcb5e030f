// SPDX-License-Identifier: MIT
#include "gst-plugins/va/coherence.h"

#include <fcntl.h>
#include <i915_drm.h>
#include <sys/ioctl.h>

#include <array>
#include <string>

#include "userspace/lib/base/fd.h"

namespace castport {

bool gpu_bypasses_cpu_cache(const char* render_node) {
    const Fd gpu(open(render_node, O_RDWR | O_CLOEXEC));
    std::array<char, 16> driver{};
    drm_version version{.name_len = driver.size() - 1, .name = driver.data()};
    if (!gpu || ioctl(gpu.get(), DRM_IOCTL_VERSION, &version) != 0 ||
        std::string_view(driver.data()) != "i915")
        return false;
    int shares_cache = 0;
    drm_i915_getparam request{.param = I915_PARAM_HAS_LLC, .value = &shares_cache};
    return ioctl(gpu.get(), DRM_IOCTL_I915_GETPARAM, &request) != 0 || shares_cache == 0;
}

bool is_i915_buffer(int dma_buf) {
    const auto info = read_file("/proc/self/fdinfo/" + std::to_string(dma_buf), 4096);
    return info && info->find("\nexp_name:\ti915\n") != std::string::npos;
}

}  // namespace castport
