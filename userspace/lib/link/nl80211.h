// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

struct nl_sock;

// The kernel's Wi-Fi stack. Queries need no privileges, and changes need CAP_NET_ADMIN.
namespace castport::link {

// A radio, as the kernel describes it.
struct Wiphy {
    std::string name;  // like "phy0"
    bool p2p_client = false;
    bool p2p_owner = false;
    bool p2p_beside_station = false;  // a group can have an interface of its own
    uint32_t index = 0;
};

// The radios in our network namespace. The list is empty if the kernel has no Wi-Fi stack.
Result<std::vector<Wiphy>> list_radios();

// The frequency of an interface's channel, or 0 if it has none.
int read_frequency_mhz(const std::string& interface);

struct WirelessInterface {
    std::string name;  // empty for a P2P device, which is not a network interface
    std::string address;
    uint32_t wiphy = 0;
    uint64_t wdev = 0;
    bool is_station = false;
    bool is_p2p_device = false;
};
std::vector<WirelessInterface> list_wireless_interfaces();
// The radio's separate P2P device, if it has one.
std::optional<WirelessInterface> find_p2p_device(std::span<const WirelessInterface> all,
                                                 uint32_t wiphy);

// Lower case, with colons. Returns an empty string unless there are six bytes.
std::string format_mac(std::span<const uint8_t> bytes);

Result<> disable_power_saving(const std::string& interface);

// Tells when a radio starts to scan, whichever program asked for the scan.
class ScanWatch {
public:
    struct Scan {
        uint64_t wdev = 0;
        size_t channels = 0;
    };

    static Result<ScanWatch> open(uint32_t wiphy);

    // Readable when take() may have work.
    int fd() const;
    // Does not block. Returns the latest scan that has started since the last call.
    std::optional<Scan> take();

private:
    ScanWatch(std::shared_ptr<nl_sock> socket, uint32_t wiphy)
        : socket_(std::move(socket)), wiphy_(wiphy) {}

    std::shared_ptr<nl_sock> socket_;
    uint32_t wiphy_;
};

// Listens on every channel in turn, which takes seconds. Returns once the scan has begun.
Result<> start_passive_scan(uint64_t wdev);
// Fails if no scan is running, or if the driver cannot abort scans.
Result<> abort_scan(uint64_t wdev);

// The transmit statistics for the peer of a Wi-Fi interface.
struct Station {
    uint64_t bit_rate = 0;
    uint32_t frames = 0;
    uint32_t retries = 0;
    uint32_t failed = 0;
};

// Returns nothing unless this is a Wi-Fi interface with exactly one peer.
std::optional<Station> read_station(const std::string& interface);

// Whether this is a Wi-Fi interface on a network without WPA2 or WPA3.
bool is_on_open_wifi(const std::string& interface);

}  // namespace castport::link
