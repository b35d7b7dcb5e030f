// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-scanout/card.h"

#include <drm_fourcc.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <xf86drm.h>

#include <algorithm>
#include <set>
#include <span>

namespace castport {
namespace {

// DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT, which older headers lack. Without it, a virtual machine's
// card hides its cursor plane.
constexpr uint64_t kCursorHotspotCapability = 6;

tl::unexpected<Error> lacks_privilege() {
    return fail(
        "reading another program's planes needs CAP_SYS_ADMIN; run this as root, or give "
        "castport-scanout that capability",
        EPERM);
}

bool is_administrator() {
    __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
    std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
    return syscall(SYS_capget, &header, sets.data()) == 0 &&
           (sets[CAP_TO_INDEX(CAP_SYS_ADMIN)].effective & CAP_TO_MASK(CAP_SYS_ADMIN)) != 0;
}

// The fields that KMS properties give. The source's fractions of a pixel are dropped.
castport_plane plane_from(const Properties& properties) {
    const auto pixels = [&](const char* name, int fraction_bits = 0) {
        return static_cast<int32_t>(properties.number(name).value_or(0) >> fraction_bits);
    };
    const auto rect = [](int32_t x, int32_t y, int32_t width, int32_t height) {
        return castport_rect{x, y, x + width, y + height};
    };
    castport_plane plane{
        .type = properties.text("type") == "Cursor" ? CASTPORT_PLANE_CURSOR + 0U
                                                    : CASTPORT_PLANE_PRIMARY,
        .src = rect(pixels("SRC_X", 16), pixels("SRC_Y", 16), pixels("SRC_W", 16),
                    pixels("SRC_H", 16)),
        .dst = rect(pixels("CRTC_X"), pixels("CRTC_Y"), pixels("CRTC_W"), pixels("CRTC_H")),
        .rotation =
            static_cast<uint32_t>(properties.number("rotation").value_or(DRM_MODE_ROTATE_0)),
        .alpha = static_cast<uint32_t>(properties.number("alpha").value_or(CASTPORT_ALPHA_OPAQUE))};

    if (const std::string_view blend = properties.text("pixel blend mode"); blend == "Coverage")
        plane.blend = CASTPORT_BLEND_COVERAGE;
    else if (blend == "None")
        plane.blend = CASTPORT_BLEND_NONE;
    // A card without the property is assumed to choose by the picture's size, as players do.
    const std::string_view encoding = properties.text("COLOR_ENCODING");
    if (encoding == "ITU-R BT.709 YCbCr" || (encoding.empty() && pixels("SRC_H", 16) > 576))
        plane.color_encoding = CASTPORT_ENCODING_BT709;
    else if (encoding == "ITU-R BT.2020 YCbCr")
        plane.color_encoding = CASTPORT_ENCODING_BT2020;
    if (properties.text("COLOR_RANGE") == "YCbCr full range")
        plane.color_range = CASTPORT_RANGE_FULL;
    return plane;
}

// Without zpos, overlays lie between the primary plane and the cursor.
std::pair<uint64_t, int> stacking_order(const Properties& properties) {
    const std::string_view type = properties.text("type");
    const int layer = type == "Overlay" ? 1 : 2;
    return {properties.number("zpos").value_or(0), type == "Primary" ? 0 : layer};
}

Result<> export_buffers(int card, const drmModeFB2& framebuffer, control::ScanoutPlane& result) {
    if (framebuffer.handles[0] == 0)
        return lacks_privilege();
    if ((framebuffer.flags & DRM_MODE_FB_MODIFIERS) != 0 &&
        framebuffer.modifier != DRM_FORMAT_MOD_LINEAR)
        return fail(
            fmt::format("a plane's buffer is tiled or compressed (modifier {:#018x}); have the "
                        "player use linear buffers",
                        framebuffer.modifier));
    for (size_t i = 0; i < result.buffers.size() && framebuffer.handles[i] != 0; ++i) {
        int buffer = -1;
        // Without DRM_RDWR, the buffer can only be read.
        if (drmPrimeHandleToFD(card, framebuffer.handles[i], DRM_CLOEXEC, &buffer) != 0)
            return fail_errno("its driver does not share a plane's buffer");
        result.buffers.at(i).reset(buffer);
        result.plane.components[i] = {.offset = framebuffer.offsets[i],
                                      .stride = framebuffer.pitches[i]};
        ++result.plane.num_components;
    }
    return {};
}

}  // namespace

Result<ScanoutCard> ScanoutCard::open(const std::string& path) {
    Fd card(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
    if (!card)
        return fail(std::generic_category().message(errno) + "; `ls -l /dev/dri` lists the cards");
    if (drmGetNodeTypeFromFd(card.get()) != DRM_NODE_PRIMARY)
        return fail("it is not a DRM card; name one such as /dev/dri/card0");
    // The first program to open a card becomes its master, which would lock the player out.
    drmDropMaster(card.get());
    if (!is_administrator())
        return lacks_privilege();
    if (drmSetClientCap(card.get(), DRM_CLIENT_CAP_ATOMIC, 1) != 0)
        return fail("its driver has no atomic modesetting, so the planes' places are unknown");
    drmSetClientCap(card.get(), kCursorHotspotCapability, 1);
    return ScanoutCard(std::move(card));
}

// The player may remove a framebuffer between two of our calls.
Result<ScanoutCard::Screen> ScanoutCard::read() {
    constexpr int kAttempts = 20;
    auto screen = read_once();
    for (int attempt = 1; attempt < kAttempts && !screen && screen.error().code == ENOENT;
         ++attempt)
        screen = read_once();
    return screen;
}

Result<ScanoutCard::Screen> ScanoutCard::read_once() {
    const auto found = find_crtc();
    if (!found || !*found)
        return found.map([](const auto& /*none*/) { return Screen{}; });
    const drmModeCrtc& crtc = **found;
    const DrmPtr<drmModePlaneRes> all(drmModeGetPlaneResources(card_.get()),
                                      drmModeFreePlaneResources);
    if (!all)
        return fail_errno("its planes cannot be listed");

    std::vector<Properties> shown;
    for (const uint32_t id : std::span(all->planes, all->count_planes)) {
        Properties properties = properties_of(id);
        const castport_plane plane = plane_from(properties);
        if (properties.number("CRTC_ID") == crtc.crtc_id && plane.src.x2 > plane.src.x1 &&
            plane.src.y2 > plane.src.y1 && plane.dst.x2 > plane.dst.x1 &&
            plane.dst.y2 > plane.dst.y1)
            shown.push_back(std::move(properties));
    }
    std::ranges::stable_sort(shown, {}, stacking_order);

    Screen screen{.mode = {crtc.mode.hdisplay, crtc.mode.vdisplay,
                           static_cast<uint16_t>(crtc.mode.vrefresh)}};
    for (const Properties& properties : shown) {
        auto plane = read_plane(properties);
        if (!plane)
            return fail(plane.error());
        screen.planes.push_back(std::move(*plane));
    }
    return screen;
}

// Gives null if no output is on.
Result<DrmPtr<drmModeCrtc>> ScanoutCard::find_crtc() {
    const DrmPtr<drmModeRes> resources(drmModeGetResources(card_.get()), drmModeFreeResources);
    if (!resources)
        return fail_errno("its outputs cannot be listed");
    uint32_t chosen = 0;
    for (const uint32_t id : std::span(resources->connectors, resources->count_connectors)) {
        const uint32_t crtc = properties_of(id).number("CRTC_ID").value_or(0);
        if (crtc == 0 || properties_of(crtc).number("ACTIVE") != 1)
            continue;
        // This call does not probe the connector.
        const DrmPtr<drmModeConnector> connector(drmModeGetConnectorCurrent(card_.get(), id),
                                                 drmModeFreeConnector);
        const bool hdmi = connector && connector->connector_type == DRM_MODE_CONNECTOR_HDMIA;
        if (hdmi || chosen == 0)
            chosen = crtc;
        if (hdmi)
            break;
    }
    DrmPtr<drmModeCrtc> crtc(chosen != 0 ? drmModeGetCrtc(card_.get(), chosen) : nullptr,
                             drmModeFreeCrtc);
    if (crtc && crtc->mode_valid == 0)
        crtc.reset();
    return crtc;
}

Result<control::ScanoutPlane> ScanoutCard::read_plane(const Properties& properties) const {
    const DrmPtr<drmModeFB2> framebuffer(
        drmModeGetFB2(card_.get(), properties.number("FB_ID").value_or(0)), drmModeFreeFB2);
    if (!framebuffer)
        return fail_errno("a plane's framebuffer cannot be read");
    control::ScanoutPlane result{plane_from(properties)};
    result.plane.format = framebuffer->pixel_format;
    const auto exported = export_buffers(card_.get(), *framebuffer, result);
    for (const uint32_t handle :
         std::set(std::begin(framebuffer->handles), std::end(framebuffer->handles))) {
        if (handle != 0)
            drmCloseBufferHandle(card_.get(), handle);
    }
    if (!exported)
        return fail(exported.error());
    return result;
}

}  // namespace castport
