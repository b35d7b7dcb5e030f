// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "userspace/lib/port/local_device.h"

namespace castport {

// Pictures for the in-process port, in place of a compositor's.
class Source {
public:
    using Clock = std::chrono::steady_clock;

    struct Period {
        castport_mode mode{};
        Clock::time_point time;  // to which the picture belongs
        bool paused = false;     // the sink is paused or in standby
    };

    // The type only tells a cursor from other planes. The damage is that since the last screen.
    struct Plane : LocalPlane {
        bool changed = true;
    };

    struct Screen {
        static Screen of(Plane only_plane);

        // With a refresh rate, the sink is asked for this mode. Without, the screen is letterboxed.
        castport_mode mode{};
        std::vector<Plane> planes;  // lowest first
    };

    struct Update {
        std::optional<Screen> screen;  // none if nothing has changed
        bool ended = false;
    };

    virtual ~Source() = default;

    // Called once in each period. The source must not draw on the buffers that it returned last.
    virtual Result<Update> next(const Period& period) = 0;

    // What the user should know about the source, or an empty string.
    virtual std::string describe() const { return {}; }

    // These two serve the driver's callbacks for a film, on any thread.
    virtual std::optional<castport_film> film() const { return std::nullopt; }
    virtual void read_sound(Clock::time_point /*time*/, std::span<int16_t> /*samples*/) {}
};

struct SourceOptions {
    int cancel_fd = -1;        // opening gives up once this is readable
    bool loop = false;         // for file:
    Fd scanout;                // for drm: the socket to castport-scanout
    bool follows_mode = true;  // for drm: ask the sink for the card's mode
};

// Opens test, test:still, file:PATH, drm:CARD or gst:DESCRIPTION.
Result<std::unique_ptr<Source>> open_source(const std::string& name, SourceOptions options = {});

}  // namespace castport
