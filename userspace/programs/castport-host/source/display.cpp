// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/display.h"

#include <drm_mode.h>
#include <poll.h>

#include <array>

namespace castport {
namespace {

using namespace std::chrono_literals;

// For a video's last picture to be encoded and sent before the session stops.
constexpr auto kLinger = 300ms;

bool same(const castport_mode& a, const castport_mode& b) {
    return a.width == b.width && a.height == b.height && a.refresh_hz == b.refresh_hz;
}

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

    const bool modeset = !same(mode, shown_.mode);
    if (!update->buffer && !modeset)
        return true;
    if (update->buffer)
        shown_.buffer = std::move(update->buffer);
    shown_.mode = mode;
    shown_.damage = modeset ? std::vector<castport_rect>() : std::move(update->damage);
    shown_.scaling = DRM_MODE_SCALE_ASPECT;
    // This returns once the source may draw on the buffer before (CHUNK12).
    device_.commit(shown_);
    return true;
}

bool Display::wait_for_hotplug() const {
    std::array<pollfd, 2> fds{{{closing_.fd(), POLLIN}, {device_.hotplug().fd(), POLLIN}}};
    while (poll(fds.data(), fds.size(), -1) <= 0) {
    }
    device_.hotplug().clear();
    return fds[0].revents == 0;
}

bool Display::wait_until(Clock::time_point time) const {
    const std::chrono::nanoseconds left = std::max(time - Clock::now(), Clock::duration());
    const timespec timeout{.tv_sec = left / 1s, .tv_nsec = (left % 1s).count()};
    std::array<pollfd, 2> fds{{{closing_.fd(), POLLIN}, {supervisor_.ending_fd(), POLLIN}}};
    return ppoll(fds.data(), fds.size(), &timeout, nullptr) <= 0;
}

}  // namespace castport
