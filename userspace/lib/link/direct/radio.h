// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "userspace/lib/link/direct/dhcp.h"
#include "userspace/lib/link/direct/direct.h"
#include "userspace/lib/link/direct/journal.h"
#include "userspace/lib/link/direct/network_manager.h"
#include "userspace/lib/link/nl80211.h"

namespace castport::link {

// Exclusive use of one radio's P2P device, for a source or a sink. The destructor undoes every
// change.
class Radio {
public:
    // Takes the radio, and announces `device` under the name and device type in `config`.
    static Result<std::unique_ptr<Radio>> claim(const DirectConfig& config,
                                                const wfd::DeviceInformation& device);

    // A time limit, multiplied by DirectConfig::timeout_factor.
    std::chrono::seconds limit(std::chrono::seconds base) const;
    Deadline deadline(std::chrono::seconds base) const;

    P2pDevice& device() const { return journal_.device(); }
    const WpaAccess& access() const { return journal_.access(); }
    // Changes a setting of wpa_supplicant. The old value is restored at the end, or `unset` if
    // wpa_supplicant cannot report the old value. A setting that is out of D-Bus's reach is
    // skipped.
    Result<> set(WpaSetting setting, const std::string& value, const std::string& unset = "");
    Result<> announce(const wfd::DeviceInformation& device);
    // Whether the device type is ours to choose, and the choice between a PC and a smartphone.
    bool chooses_device_type() const { return config_.device_type == "auto"; }
    Result<> choose_device_type(bool smartphone);

    // Ends the scan that is running, if the driver can.
    void abort_scan() const;
    // Readable when abort_background_scan() has work, or -1.
    int scans_fd() const { return scans_ ? scans_->fd() : -1; }
    // A scan takes the radio away from the group's channel for seconds. This ends any scan that the
    // station has just started, unless the station needs that scan to get onto a network.
    // Returns how long the scan is likely to last, or nothing if none has started.
    std::optional<std::chrono::milliseconds> abort_background_scan();

    // Returns nothing at the deadline, or when `wake_fd` is readable. Fails once `cancel` is
    // readable or wpa_supplicant has stopped.
    Result<std::optional<WpaEvent>> next_event(Deadline deadline, int cancel, int wake_fd = -1);

    struct GroupOptions {
        bool allocate_in_handshake = true;  // if we become the owner
        bool supplicant_keeps_key = false;
    };
    // Call this before any command that may start a group. It removes the previous group.
    Result<> prepare_group(const GroupOptions& options);
    // Does the same for a group with this peer, and makes NetworkManager expect the group if it
    // manages the radio.
    Result<> prepare_group_with(const std::string& peer, int cancel);
    // Call this once the group has started. It does nothing on a radio that is not managed.
    Result<> await_network_manager(int cancel);
    // The interface of the group that is forming, or an empty string.
    std::string forming_interface() const;
    // Takes over a group that has started. If we own the group, this also assigns our IP address.
    Result<> adopt(const Group& group);
    // These two are for the group's owner.
    const Addresses& owner_addresses() const { return owner_addresses_; }
    Result<> serve_dhcp(const Group& group);
    // For a client: takes the address from the handshake, or else asks for one by DHCP.
    Result<Addresses> obtain_address(const Group& group, int cancel);
    std::optional<Dhcp>& dhcp() { return dhcp_; }

private:
    Radio(DirectConfig config, Journal journal);
    Result<> configure(const wfd::DeviceInformation& device);
    Result<> check_station();
    Result<> postpone_requests(int cancel);
    Result<> await_search_scan(int cancel);
    Result<> track_dhcp(Result<Dhcp> started);
    Result<> assign(const Group& group, const Addresses& addresses);

    DirectConfig config_;  // with the interface that was chosen
    // must outlive journal_, which removes the group
    std::unique_ptr<NetworkManager> network_manager_;
    std::vector<uint8_t> subelements_;
    Journal journal_;
    std::optional<WirelessInterface> station_;
    std::optional<ScanWatch> scans_;
    std::map<WpaSetting, std::string> changed_;
    Addresses owner_addresses_;
    std::optional<Dhcp> dhcp_;
};

// Fails with the cause if the event means that this group has ended or lost its peer.
Result<> check_group(const Group& group, const WpaEvent& event);

// Undoes the changes in the journal of a process that has crashed.
Result<> undo_abandoned_changes(const DirectConfig& config);

}  // namespace castport::link
