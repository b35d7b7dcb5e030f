// SPDX-License-Identifier: MIT
#pragma once

#include <drm_fourcc.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "userspace/lib/port/port.h"

namespace castport {

// A picture in memory that a LocalDevice can show.
class LocalBuffer {
public:
    // `format` is one of the DRM formats that the port has.
    static Result<std::shared_ptr<LocalBuffer>> create(uint32_t width, uint32_t height,
                                                       uint32_t format = DRM_FORMAT_XRGB8888);

    std::span<uint8_t> pixels() const { return mapping_.bytes(); }
    // The stride is that of the first component.
    const castport_layout& layout() const { return layout_; }
    // Where the pixels, or the luma and the chroma, lie in pixels().
    std::span<const castport_component> components() const { return components_; }
    int fd() const { return fd_.get(); }

private:
    Fd fd_;
    Mapping mapping_;
    castport_layout layout_{};
    std::vector<castport_component> components_;
};

// The in-process port's equivalent of a KMS commit with only a primary plane. The screen takes the
// buffer's size in place of the mode's, and the reader scales it.
struct LocalCommit {
    castport_mode mode{};                 // zeroes turn the output off
    std::shared_ptr<LocalBuffer> buffer;  // XRGB8888 or ARGB8888; null shows black
    std::vector<castport_rect> damage;    // empty means the whole buffer
    uint32_t rotation = 1;                // DRM_MODE_ROTATE_* | DRM_MODE_REFLECT_*
    uint32_t scaling = 0;                 // DRM_MODE_SCALE_*
};

// The equivalent of a KMS plane's state. The fields are those of struct castport_plane.
struct LocalPlane {
    uint32_t type = CASTPORT_PLANE_PRIMARY;
    std::shared_ptr<LocalBuffer> buffer;  // null turns the plane off
    std::optional<castport_rect> src;     // the whole buffer by default
    std::optional<castport_rect> dst;     // the whole screen by default
    std::vector<castport_rect> damage;    // in the buffer's pixels; empty means all of them
    uint32_t rotation = 1;
    uint32_t zpos = 0;  // planes with equal values lie in the order of their types
    uint32_t alpha = CASTPORT_ALPHA_OPAQUE;
    uint32_t blend = CASTPORT_BLEND_PREMULTIPLIED;
    uint32_t color_encoding = CASTPORT_ENCODING_BT709;
    uint32_t color_range = CASTPORT_RANGE_LIMITED;
};

// The plane as a reader gets it, without damage. It must have a buffer.
castport_plane describe_plane(const LocalPlane& plane, const castport_mode& mode);

// The equivalent of any KMS commit. Planes that it does not list stay as they are.
struct LocalPlanesCommit {
    castport_mode mode{};  // zeroes turn the output off, with all its planes
    std::vector<LocalPlane> planes;
    uint32_t scaling = 0;                 // DRM_MODE_SCALE_*
    std::optional<castport_color> color;  // unchanged by default
};

struct LocalConfig {
    uint32_t chunk_queue_depth = 256;
    std::chrono::milliseconds release_timeout{100};
    uint32_t max_width = 4096;
    uint32_t max_height = 2160;
    uint32_t max_refresh_hz = 60;
};

// The port in this process: the module's own rules from kernel/core, with commit() in place of KMS.
// It is thread-safe, and the ports that it opens may outlive it.
class LocalDevice {
public:
    explicit LocalDevice(const LocalConfig& config = {});
    LocalDevice(const LocalDevice&) = delete;
    LocalDevice& operator=(const LocalDevice&) = delete;
    // Revokes the context, as unbinding the kernel's device does.
    ~LocalDevice();

    // Creates the one context; EBUSY while there is another.
    Result<std::unique_ptr<Port>> open();
    void revoke();

    // Set on each arrival and departure, for the display side to clear.
    const Event& hotplug() const;
    castport_status status() const;

    // Like a blocking flip, this returns once the buffer that it replaces may be drawn on.
    void commit(const LocalCommit& commit);
    // The same for several planes. It fails, and changes nothing, where the card's atomic check
    // would: for a bad plane, or for one that the reader has not declared.
    Result<> commit_planes(const LocalPlanesCommit& commit);

    // Sends a message, like a miniport's castport_send_message(). `done` runs once if the result is
    // 0.
    using MessageDone = std::function<void(int status, std::span<const uint8_t> reply)>;
    int send_message(std::span<const uint8_t> data, uint32_t reply_room, MessageDone done);

    class Core;
    class Screen;

private:
    std::shared_ptr<Core> core_;
    std::unique_ptr<Screen> screen_;
};

}  // namespace castport
