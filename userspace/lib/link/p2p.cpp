// SPDX-License-Identifier: MIT
#include "userspace/lib/link/p2p.h"

#include <fmt/core.h>
#include <glib.h>

#include <cmath>

#include "userspace/lib/base/terminal.h"

namespace castport::link {
namespace {

std::string_view band_of(int frequency_mhz) {
    if (frequency_mhz < 3000)
        return "2.4 GHz";
    return frequency_mhz < 5925 ? "5 GHz" : "6 GHz";
}

}  // namespace

std::chrono::seconds scale_limit(std::chrono::seconds base, double timeout_factor) {
    return std::chrono::seconds(std::lround(std::ceil(double(base.count()) * timeout_factor)));
}

std::string fit_device_name(const std::string& name) {
    std::string fitted = printable(name).substr(0, 32);
    const char* end = nullptr;
    g_utf8_validate(fitted.c_str(), -1, &end);
    fitted.resize(end - fitted.c_str());
    return fitted;
}

bool ScanFilter::report(const Sink& sink) {
    const std::pair state(sink.name, sink.busy);
    const auto [entry, is_new] = reported_.try_emplace(sink.address, state);
    if (!is_new && std::exchange(entry->second, state) == state)
        return true;
    return found_(sink);
}

Result<> check_display(const std::optional<wfd::DeviceInformation>& display) {
    if (!display || !display->shows_video())
        return fail("that device is not offering a display; open screen mirroring on it", ENODEV);
    if (!display->available)
        return fail("the TV is busy with another source; end that session first", EBUSY);
    return {};
}

Error sink_not_found(std::chrono::seconds limit) {
    return {
        fmt::format("the TV was not found within {} s; open screen mirroring on it", limit.count()),
        EHOSTUNREACH};
}

Error sink_did_not_accept(std::chrono::seconds limit) {
    return {fmt::format("the TV did not accept within {} s; connect again and allow the connection "
                        "on its screen",
                        limit.count()),
            ETIMEDOUT};
}

std::string describe_link(int frequency_mhz) {
    return fmt::format("Wi-Fi Direct link is up{}. Waiting for the TV",
                       frequency_mhz > 0 ? fmt::format(" ({})", band_of(frequency_mhz)) : "");
}

Result<Fd> await_rtsp(Listener& listener, const Listener::Peer& sink, Deadline deadline,
                      const WatchLink& watch) {
    while (std::chrono::steady_clock::now() < deadline) {
        if (const auto alive = watch(deadline, listener.fd()); !alive)
            return fail(alive.error());
        if (auto connection = listener.take(sink); !connection || *connection)
            return connection;
    }
    return Fd();
}

Error rtsp_timeout(std::chrono::seconds limit, uint16_t port, const std::string& interface) {
    return {fmt::format("the TV did not open RTSP within {} s; allow incoming TCP port {} on {} in "
                        "the firewall",
                        limit.count(), port, interface),
            ETIMEDOUT};
}

}  // namespace castport::link
