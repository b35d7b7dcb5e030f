// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "userspace/lib/link/link.h"
#include "userspace/lib/link/listener.h"
#include "wfd/information_element.h"

// The parts of a Wi-Fi Direct connection that do not depend on the Wi-Fi service.
namespace castport::link {

// How long a sink may take to appear, to accept a pairing, and to open RTSP once the link is up.
constexpr std::chrono::seconds kFindLimit{20};
constexpr std::chrono::seconds kPairLimit{60};
constexpr std::chrono::seconds kRtspLimit{30};

std::chrono::seconds scale_limit(std::chrono::seconds base, double timeout_factor);

// Shortens a device name to the 32 bytes of UTF-8 that WPS allows.
std::string fit_device_name(const std::string& name);

// Returns a P2P device address in lower case.
Result<std::string> parse_device_address(const std::string& text);

// Exclusive use of a back end's folder within the runtime folder, and so of its journal.
class FolderLock {
public:
    // Makes the folder. Fails with EBUSY while a scan or a session holds the lock.
    static Result<FolderLock> take(const std::string& runtime_folder, const std::string& name);
    FolderLock(FolderLock&&) noexcept = default;
    FolderLock& operator=(FolderLock&&) = delete;
    ~FolderLock();

    // False once the lock has been moved elsewhere.
    explicit operator bool() const { return bool(lock_); }
    // An absolute path.
    const std::string& folder() const { return folder_; }

private:
    FolderLock(std::string folder, Fd lock) : folder_(std::move(folder)), lock_(std::move(lock)) {}

    std::string folder_;
    Fd lock_;
};

// Passes a sink on when it is first seen, and again when its name or its availability changes.
class ScanFilter {
public:
    explicit ScanFilter(std::function<bool(const Sink&)> found) : found_(std::move(found)) {}

    // Returns false if the scan should end.
    bool report(const Sink& sink);

private:
    std::function<bool(const Sink&)> found_;
    std::map<std::string, std::pair<std::string, bool>> reported_;
};

// Fails unless a peer that announces this element can show our picture now.
Result<> check_display(const std::optional<wfd::DeviceInformation>& display);

Error sink_not_found(std::chrono::seconds limit);
Error sink_did_not_accept(std::chrono::seconds limit);

// The step to show once the link is up. The frequency is 0 if it is not known.
std::string describe_link(int frequency_mhz);

// Blocks until the deadline, or until `wake_fd` is readable. It may return earlier. Fails if the
// link is lost or the connection is cancelled.
using WatchLink = std::function<Result<>(Deadline deadline, int wake_fd)>;

// Waits for the sink's RTSP connection. Returns an empty Fd at the deadline.
Result<Fd> await_rtsp(Listener& listener, const Listener::Peer& sink, Deadline deadline,
                      const WatchLink& watch);

// The next two check the firewall, so call them while the group still exists.

// The error for a sink that has an IP address and has not opened RTSP.
Error rtsp_timeout(std::chrono::seconds limit, uint16_t port, const Listener::Peer& sink,
                   int cancel, bool may_need_dhcp = false);
// The error for a sink that has not got an address from our DHCP server.
Error dhcp_timeout(std::chrono::seconds limit, uint16_t rtsp_port, const Listener::Peer& sink,
                   int cancel);

}  // namespace castport::link
