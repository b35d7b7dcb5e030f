// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/display.h"

#include <drm_mode.h>

#include "userspace/programs/castport-host/source/flatten.h"

namespace castport {
namespace {

using namespace std::chrono_literals;

// Time for a video's last picture to be encoded and sent before the session stops.
constexpr auto kLinger = 300ms;

// Gives the port's planes to the screen's. The list is empty if the port has too few.
std::vector<uint32_t> assign_types(const std::vector<Source::Plane>& planes) {
    std::vector<uint32_t> types;
    for (const Source::Plane& plane : planes) {
        const bool cursor = plane.type == CASTPORT_PLANE_CURSOR && &plane == &planes.back();
        if (!cursor && types.size() > CASTPORT_PLANE_OVERLAY)
            return {};
        types.push_back(cursor ? CASTPORT_PLANE_CURSOR : types.size());
    }
    return types;
}

std::vector<LocalPlane> all_planes_off() {
    return {{.type = CASTPORT_PLANE_PRIMARY},
            {.type = CASTPORT_PLANE_OVERLAY},
            {.type = CASTPORT_PLANE_CURSOR}};
}

}  // namespace

Display::Display(LocalDevice& device, std::unique_ptr<Source> source, Supervisor& supervisor)
    : device_(device),
      source_(std::move(source)),
      is_film_(source_->film().has_value()),
      supervisor_(supervisor),
      thread_(&Display::run, this) {}

Display::~Display() {
    closing_.set();
    thread_.join();
}

void Display::follow(const castport_stream_report& report) {
    if ((report.fields & CASTPORT_REPORT_PLAYBACK) != 0)
        paused_ = report.playback != CASTPORT_PLAYBACK_PLAYING;
    if ((report.fields & CASTPORT_REPORT_FRAME_GRID) != 0)
        grid_ = Clock::time_point(std::chrono::nanoseconds(report.frame_grid_ns));
}

void Display::run() {
    while (wait_for_hotplug()) {
        Clock::time_point time;
        for (castport_status status = device_.status();
             status.connected != 0 && status.target.refresh_hz != 0; status = device_.status()) {
            const uint32_t refresh_hz = status.target.refresh_hz;
            time = next_period(time, refresh_hz);
            // The driver rounds a commit to the nearest period, so starting early leaves more time.
            const auto early = is_film_ ? Clock::duration(250ms) / refresh_hz : 0s;
            if (!wait_until(time - early) || !show_next({status.target, time, paused_}))
                return;
        }
    }
}

// Periods that were missed are skipped, not made up for in a burst.
Display::Clock::time_point Display::next_period(Clock::time_point last, uint32_t refresh_hz) const {
    const auto period = Clock::duration(1s) / refresh_hz;
    if (!is_film_)
        return last == Clock::time_point() ? Clock::now()
                                           : std::max(last + period, Clock::now() - period / 2);
    // A film follows the driver's grid, or its pictures would be stamped out of step with its
    // sound.
    const Clock::time_point grid = grid_;
    const Clock::duration earliest = std::max(last + period / 2, Clock::now() - period / 4) - grid;
    const auto seconds = std::chrono::floor<std::chrono::seconds>(earliest);
    return grid + seconds +
           ((earliest - seconds) * refresh_hz / 1s + 1) * Clock::duration(1s) / refresh_hz;
}

bool Display::show_next(const Source::Period& period) {
    auto update = source_->next(period);
    if (update && update->ended) {
        if (wait_until(Clock::now() + kLinger))
            supervisor_.end({.cause = Outcome::Cause::SourceEnded, .message = "the video is over"});
        return false;
    }
    const auto shown = update.and_then([&](Source::Update& changes) -> Result<> {
        const bool modeset =
            VideoMode::from(std::exchange(target_, period.mode)) != VideoMode::from(period.mode);
        if (modeset)
            types_.clear();
        if (changes.screen)
            screen_ = std::move(*changes.screen);
        return changes.screen || modeset ? commit(period.mode) : Result<>();
    });
    if (!shown)
        supervisor_.end(Outcome::failure(shown.error().message));
    return shown.has_value();
}

// This returns once the source may draw on its previous buffers again (CHUNK12).
Result<> Display::commit(const castport_mode& target) {
    LocalPlanesCommit commit{.mode = screen_.mode.width != 0 ? screen_.mode : target};
    if (screen_.mode.refresh_hz == 0) {
        commit.mode.refresh_hz = target.refresh_hz;
        commit.scaling = DRM_MODE_SCALE_ASPECT;
    }
    const std::vector<uint32_t> types = assign_types(screen_.planes);
    const bool rearranged = std::exchange(types_, types) != types || types.empty();
    if (rearranged)
        commit.planes = all_planes_off();
    for (size_t i = 0; i < types.size(); ++i) {
        if (!rearranged && !screen_.planes[i].changed)
            continue;
        LocalPlane& plane = commit.planes.emplace_back(screen_.planes[i]);
        plane.type = types[i];
        plane.zpos = i;
        if (rearranged)
            plane.damage.clear();
    }
    if (types.size() == screen_.planes.size() && device_.commit_planes(commit))
        return {};

    types_.clear();
    return flatten(screen_, flattened_).and_then([&] {
        commit.planes = all_planes_off();
        commit.planes.front().buffer = flattened_.front;
        return device_.commit_planes(commit);
    });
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
