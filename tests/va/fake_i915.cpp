// SPDX-License-Identifier: MIT
// Preloaded, this makes vgem answer as i915 does. $FAKE_I915_HAS_LLC is 0 or 1.
#include <i915_drm.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdarg>
#include <cstdlib>
#include <cstring>
#include <string_view>

extern "C" int ioctl(int fd, unsigned long request, ...) noexcept {
    va_list rest;
    va_start(rest, request);
    void* argument = va_arg(rest, void*);
    va_end(rest);

    if (request == DRM_IOCTL_I915_GETPARAM) {
        const auto* asked = static_cast<drm_i915_getparam*>(argument);
        const char* has_llc = secure_getenv("FAKE_I915_HAS_LLC");
        *asked->value = asked->param == I915_PARAM_HAS_LLC && has_llc != nullptr && *has_llc == '1';
        return 0;
    }
    const auto result = static_cast<int>(syscall(SYS_ioctl, fd, request, argument));
    if (request == DRM_IOCTL_VERSION && result == 0) {
        const auto* version = static_cast<drm_version*>(argument);
        if (version->name != nullptr && version->name_len == 4 &&
            std::string_view(version->name, 4) == "vgem")
            std::memcpy(version->name, "i915", 4);  // NOLINT(bugprone-not-null-terminated-result)
    }
    return result;
}
