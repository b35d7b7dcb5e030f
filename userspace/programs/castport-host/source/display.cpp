// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/display.h"

#include <drm_mode.h>

namespace castport {
namespace {

using namespace std::chrono_literals;

// Time for a video's last picture to be encoded and sent before the session stops.
constexpr auto kLinger = 300ms;

}  // namespace

Display::Display(LocalDevice& device, std::unique_ptr<Source> source, Supervisor& supervisor)
    : device_(device),
      source_(std::move(source)),
      supervisor_(supervisor),
      thread_(&Display::run, this) {}

Display::~Display() {
    closing_.set();
    thread_.join();
}

void Display::run() {
    while (wait_for_hotplug()) {
        auto due = Clock::now();
        for (castport_status status = device_.status();
             status.connected != 0 && status.target.refresh_hz != 0; status = device_.status()) {
            if (!show_next(status.target))
                return;
            // Periods that were missed are skipped, not made up for in a burst.
            const auto period = Clock::duration(1s) / status.target.refresh_hz;
            due = std::max(due + period, Clock::now() - period / 2);
            if (!wait_until(due))
                return;
        }
    }
}

bool Display::show_next(const castport_mode& mode) {
    auto update = source_->next(mode);
    if (!update) {
        supervisor_.end(Outcome::failure(update.error().message));
        return false;
    }
    if (update->ended) {
        if (wait_until(Clock::now() + kLinger))
            supervisor_.end({.cause = Outcome::Cause::SourceEnded, .message = "the video is over"});
        return false;
    }

    const bool modeset = VideoMode::from(mode) != VideoMode::from(shown_.mode);
    if (!update->buffer && !modeset)
        return true;
    if (update->buffer)
        shown_.buffer = std::move(update->buffer);
    shown_.mode = mode;
    shown_.damage = modeset ? std::vector<castport_rect>() : std::move(update->damage);
    shown_.scaling = DRM_MODE_SCALE_ASPECT;
    // This returns once the source may draw on the previous buffer again (CHUNK12).
    device_.commit(shown_);
    return true;
}

bool Display::wait_for_hotplug() const {
    const Ready ready = wait_for({closing_.fd(), device_.hotplug().fd()});
    device_.hotplug().clear();
    return !ready.has(closing_.fd());
}

bool Display::wait_until(Clock::time_point time) const {
    return !wait_for({closing_.fd(), supervisor_.ending_fd()}, time).any();
}

}  // namespace castport
