// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "userspace/lib/link/direct/dhcp.h"
#include "userspace/lib/link/direct/direct.h"
#include "userspace/lib/link/direct/journal.h"
#include "userspace/lib/link/direct/network_manager.h"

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

    Supplicant& commands() { return commands_; }
    Supplicant& events() { return events_; }
    // Changes a setting of wpa_supplicant. The old value is restored at the end, or `unset` if
    // wpa_supplicant cannot report the old value.
    Result<> set(const std::string& name, const std::string& value, const std::string& unset = "");
    Result<> announce(const wfd::DeviceInformation& device);
    std::optional<Peer> peer(const std::string& address);

    // Returns nothing at the deadline, or when `wake_fd` is readable. Fails once `cancel` is
    // readable or wpa_supplicant has stopped.
    Result<std::optional<WpaEvent>> next_event(Deadline deadline, int cancel, int wake_fd = -1);

    struct GroupOptions {
        bool allocate_in_handshake = true;  // if we become the owner
        bool supplicant_keeps_key = false;
    };
    // Call this before any command that may start a group. It removes the previous group.
    Result<> prepare_group(const GroupOptions& options);
    // Whether NetworkManager manages this radio. If so, it must be told about a group before the
    // group starts.
    bool is_managed();
    // On a managed radio, call this after prepare_group(). It also starts push-button pairing.
    Result<> connect_network_manager(const std::string& peer, int cancel);
    // Call this once the group has started. It does nothing on a radio that is not managed.
    Result<> await_network_manager(int cancel);
    // A connection to the interface of the group that is forming, if that interface exists yet.
    std::optional<Supplicant> forming_group();
    // Takes over a group that has started. If we own the group, this also assigns our IP address.
    Result<> adopt(const Group& group);
    // These two are for the group's owner.
    const Addresses& owner_addresses() const { return owner_addresses_; }
    Result<> serve_dhcp(const Group& group);
    // For a client: takes the address from the handshake, or else asks for one by DHCP.
    Result<Addresses> obtain_address(const Group& group, int cancel);
    std::optional<Dhcp>& dhcp() { return dhcp_; }
    // Sends a command to the group's own interface.
    Result<> execute_on_group(const Group& group, std::string_view command);

private:
    Result<> announce_release_2(const wfd::DeviceInformation& device);
    Radio(DirectConfig config, Journal journal, Supplicant commands, Supplicant events);
    Result<> configure(const wfd::DeviceInformation& device);
    Result<> check_station();
    Result<> track_dhcp(Result<Dhcp> started);
    Result<> assign(const Group& group, const Addresses& addresses);

    DirectConfig config_;  // with the interface that was chosen
    // must outlive journal_, which removes the group
    std::unique_ptr<NetworkManager> network_manager_;
    std::vector<uint8_t> subelements_;
    Journal journal_;
    Supplicant commands_;
    Supplicant events_;
    std::vector<std::string> changed_;
    Addresses owner_addresses_;
    std::optional<Dhcp> dhcp_;
};

// Fails with the cause if the event means that this group has ended or lost its peer.
Result<> check_group(const Group& group, const WpaEvent& event);

// Undoes the changes in the journal of a process that has crashed.
Result<> undo_abandoned_changes(const DirectConfig& config);

}  // namespace castport::link
