// SPDX-License-Identifier: MIT
#include "userspace/driver/media/va_capabilities.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <glib.h>
#include <va/va_drm.h>

#include <algorithm>
#include <array>
#include <memory>
#include <optional>

#include "userspace/lib/base/fd.h"

namespace castport::driver {
namespace {

// Reads the size limit from the surface attributes, as vah264enc does for its caps. Mesa and i965
// report the limit nowhere else.
bool read_largest_picture(VADisplay display, VaCapabilities& capabilities) {
    VAConfigAttrib format{VAConfigAttribRTFormat, VA_RT_FORMAT_YUV420};
    VAConfigID config = VA_INVALID_ID;
    if (vaCreateConfig(display, capabilities.profile, capabilities.entrypoint, &format, 1,
                       &config) != VA_STATUS_SUCCESS)
        return false;
    unsigned count = 0;
    vaQuerySurfaceAttributes(display, config, nullptr, &count);
    std::vector<VASurfaceAttrib> attributes(count);
    const VAStatus status = vaQuerySurfaceAttributes(display, config, attributes.data(), &count);
    vaDestroyConfig(display, config);
    attributes.resize(count);
    for (const VASurfaceAttrib& attribute : attributes) {
        if (attribute.type == VASurfaceAttribMaxWidth)
            capabilities.max_width = attribute.value.value.i;
        else if (attribute.type == VASurfaceAttribMaxHeight)
            capabilities.max_height = attribute.value.value.i;
    }
    return status == VA_STATUS_SUCCESS;
}

std::optional<VaCapabilities> query(VADisplay display, VAProfile profile, VAEntrypoint entrypoint) {
    // Some drivers give attributes for entry points that they do not have.
    std::vector<VAEntrypoint> entrypoints(vaMaxNumEntrypoints(display));
    int count = 0;
    if (vaQueryConfigEntrypoints(display, profile, entrypoints.data(), &count) !=
            VA_STATUS_SUCCESS ||
        std::count(entrypoints.begin(), entrypoints.begin() + count, entrypoint) == 0)
        return std::nullopt;
    auto attributes = std::to_array<VAConfigAttrib>({{VAConfigAttribRateControl},
                                                     {VAConfigAttribEncMaxSlices},
                                                     {VAConfigAttribEncSliceStructure}});
    if (vaGetConfigAttributes(display, profile, entrypoint, attributes.data(), attributes.size()) !=
        VA_STATUS_SUCCESS)
        return std::nullopt;
    const auto value = [&](size_t index, uint32_t unstated) {
        const uint32_t stated = attributes.at(index).value;
        return stated != VA_ATTRIB_NOT_SUPPORTED && stated != 0 ? stated : unstated;
    };
    VaCapabilities capabilities{profile, entrypoint, value(0, 0), value(1, 1), value(2, 0)};
    capabilities.driver = vaQueryVendorString(display);
    if (!read_largest_picture(display, capabilities))
        return std::nullopt;
    return capabilities;
}

}  // namespace

// We prefer Baseline, which is valid in both of Wi-Fi Display's profiles, and the low-power entry
// point, which leaves the GPU's shaders to the desktop.
Result<std::vector<VaCapabilities>> VaCapabilities::of(const std::string& node) {
    const Fd fd(open(node.c_str(), O_RDWR | O_CLOEXEC));
    if (!fd)
        return fail(fmt::format("cannot open {} ({}); join the group that owns it", node,
                                g_strerror(errno)));
    const std::unique_ptr<void, decltype(&vaTerminate)> display(vaGetDisplayDRM(fd.get()),
                                                                vaTerminate);
    int major = 0;
    int minor = 0;
    if (display != nullptr) {
        vaSetInfoCallback(display.get(), nullptr, nullptr);
        vaSetErrorCallback(display.get(), nullptr, nullptr);
    }
    if (display == nullptr || vaInitialize(display.get(), &major, &minor) != VA_STATUS_SUCCESS)
        return fail(fmt::format("{} has no VA-API driver; install va-driver-all", node));

    std::vector<VaCapabilities> found;
    for (const VAProfile profile : {VAProfileH264ConstrainedBaseline, VAProfileH264High}) {
        for (const VAEntrypoint entrypoint : {VAEntrypointEncSliceLP, VAEntrypointEncSlice}) {
            if (const auto capabilities = query(display.get(), profile, entrypoint))
                found.push_back(*capabilities);
        }
    }
    if (found.empty())
        return fail(node + " does not encode H.264");
    std::erase_if(found, [](const VaCapabilities& capabilities) {
        return (capabilities.rate_controls & (VA_RC_CBR | VA_RC_VBR)) == 0;
    });
    if (found.empty())
        return fail(node + " cannot keep to a bit rate; an Intel GPU needs its HuC firmware");
    return found;
}

}  // namespace castport::driver
