// SPDX-License-Identifier: MIT
#include "userspace/lib/link/p2p.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <glib.h>
#include <sys/file.h>

#include <cmath>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/direct/message.h"
#include "userspace/lib/link/firewall/firewall.h"
#include "userspace/lib/link/route.h"

namespace castport::link {
namespace {

std::string_view band_of(int frequency_mhz) {
    if (frequency_mhz < 3000)
        return "2.4 GHz";
    return frequency_mhz < 5925 ? "5 GHz" : "6 GHz";
}

Error explain_timeout(std::string symptom, const Listener::Peer& sink,
                      std::vector<firewall::Flow> flows, int cancel) {
    const firewall::Path path{.interface = sink.interface,
                              .ours = address_of(sink.interface),
                              .theirs = sink.address,
                              .flows = std::move(flows)};
    return firewall::explain({std::move(symptom), ETIMEDOUT}, path,
                             "restart screen mirroring on the TV", cancel);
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

Result<std::string> parse_device_address(const std::string& text) {
    std::string address = parse_mac(text);
    if (address.empty())
        return fail(
            fmt::format("'{}' is not a Wi-Fi Direct address; write it like 02:00:00:00:01:00",
                        printable(text)),
            EINVAL);
    return address;
}

Result<FolderLock> FolderLock::take(const std::string& runtime_folder, const std::string& name) {
    g_autofree char* absolute = g_canonicalize_filename(runtime_folder.c_str(), nullptr);
    const std::string folder = fmt::format("{}/{}", absolute, name);
    if (g_mkdir_with_parents(absolute, 0755) < 0 || g_mkdir_with_parents(folder.c_str(), 0700) < 0)
        return fail_errno("Wi-Fi Direct needs root: cannot make " + folder);
    Fd lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!lock)
        return fail_errno("Wi-Fi Direct needs root: cannot open " + folder);
    if (flock(lock.get(), LOCK_EX | LOCK_NB) < 0)
        return fail("Wi-Fi Direct is in use by a scan or a session; end that first", EBUSY);
    return FolderLock(folder, std::move(lock));
}

FolderLock::~FolderLock() {
    // A child that another thread has just forked shares the lock until it runs its program.
    if (lock_)
        flock(lock_.get(), LOCK_UN);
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
    if (const auto bound = listener.bind_to_group(sink); !bound)
        return fail(bound.error());
    while (std::chrono::steady_clock::now() < deadline) {
        if (const auto alive = watch(deadline, listener.fd()); !alive)
            return fail(alive.error());
        if (auto connection = listener.take(sink); !connection || *connection)
            return connection;
    }
    return Fd();
}

Error rtsp_timeout(std::chrono::seconds limit, uint16_t port, const Listener::Peer& sink,
                   int cancel, bool may_need_dhcp) {
    std::vector<firewall::Flow> flows{{firewall::Purpose::Rtsp, port}};
    if (may_need_dhcp)
        flows.insert(flows.begin(), firewall::kDhcpFlow);
    return explain_timeout(fmt::format("the TV did not open RTSP within {} s", limit.count()), sink,
                           flows, cancel);
}

Error dhcp_timeout(std::chrono::seconds limit, uint16_t rtsp_port, const Listener::Peer& sink,
                   int cancel) {
    // RTSP is checked too, so that one remedy is enough.
    return explain_timeout(fmt::format("the TV requested no IP address within {} s", limit.count()),
                           sink, {firewall::kDhcpFlow, {firewall::Purpose::Rtsp, rtsp_port}},
                           cancel);
}

}  // namespace castport::link
