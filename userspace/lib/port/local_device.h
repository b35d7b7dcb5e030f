// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>

#include "userspace/lib/port/port.h"

namespace castport {

// An XRGB8888 picture in memory that a LocalDevice can show.
class LocalBuffer {
public:
    static Result<std::shared_ptr<LocalBuffer>> create(uint32_t width, uint32_t height);

    std::span<uint8_t> pixels() const { return mapping_.bytes(); }
    const castport_layout& layout() const { return layout_; }
    int fd() const { return fd_.get(); }

private:
    Fd fd_;
    Mapping mapping_;
    castport_layout layout_{};
};

// The in-process port's equivalent of a KMS commit.
struct LocalCommit {
    castport_mode mode{};                 // zeroes turn the output off
    std::shared_ptr<LocalBuffer> buffer;  // null shows black
    std::vector<castport_rect> damage;    // empty means the whole buffer
    uint32_t rotation = 1;                // DRM_MODE_ROTATE_* | DRM_MODE_REFLECT_*
    uint32_t scaling = 0;                 // DRM_MODE_SCALE_*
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

    // Sends a message, like a miniport's castport_send_message(). `done` runs once if the result is
    // 0.
    using MessageDone = std::function<void(int status, std::span<const uint8_t> reply)>;
    int send_message(std::span<const uint8_t> data, uint32_t reply_room, MessageDone done);

    class Core;

private:
    std::shared_ptr<Core> core_;
};

}  // namespace castport
