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

using Deadline = std::chrono::steady_clock::time_point;

// The use of one radio's P2P device, by a source or a sink. Destroying it restores everything.
class Radio {
public:
    // Announces us with the name and type in `config` and with `device`.
    static Result<std::unique_ptr<Radio>> claim(const DirectConfig& config,
                                                const wfd::DeviceInformation& device);

    // A time limit, stretched by the configured patience.
    std::chrono::seconds limit(std::chrono::seconds usual) const;
    Deadline deadline(std::chrono::seconds usual) const;

    Supplicant& commands() { return commands_; }
    Supplicant& events() { return events_; }
    // `unset` is what to restore where wpa_supplicant cannot tell the present value.
    Result<> set(const std::string& name, const std::string& value, const std::string& unset = "");
    Result<> announce(const wfd::DeviceInformation& device);
    std::optional<Peer> peer(const std::string& address);

    // Nothing at the deadline, or when `also` is readable. Fails once `cancel` is readable or
    // wpa_supplicant has gone.
    Result<std::optional<WpaEvent>> next_event(Deadline deadline, int cancel, int also = -1);

    struct Forming {
        bool allocate_in_handshake = true;  // if we become the owner
        bool supplicant_keeps_key = false;
    };
    // Call before any command that may start a group. Leaves the one before.
    Result<> prepare_group(const Forming& forming);
    // Whether NetworkManager has this radio, and so must be told of a group before it starts.
    bool is_managed();
    // Then call this after prepare_group(). It also starts pairing by push button.
    Result<> involve_manager(const std::string& peer, int cancel);
    // And this once the group has started.
    Result<> await_manager(int cancel);
    // The group's own interface while it forms, once it has one.
    std::optional<Supplicant> forming_group();
    // Takes over a group that has started; an owner's gets its address.
    Result<> adopt(const Group& group);
    // For an owner.
    const Addresses& owner_addresses() const { return owner_addresses_; }
    Result<> serve_dhcp(const Group& group);
    // For a client: takes the address from the handshake, or else asks for one by DHCP.
    Result<Addresses> obtain_address(const Group& group, int cancel);
    std::optional<Dhcp>& dhcp() { return dhcp_; }
    // A command for the group's own interface.
    Result<> order_group(const Group& group, std::string_view command);

private:
    Result<> announce_release_2(const wfd::DeviceInformation& device);
    Radio(DirectConfig config, Journal journal, Supplicant commands, Supplicant events);
    Result<> introduce(const wfd::DeviceInformation& device);
    Result<> check_station();
    Result<> keep_dhcp(Result<Dhcp> started);
    Result<> assign(const Group& group, const Addresses& addresses);

    DirectConfig config_;                      // with the interface that was chosen
    std::unique_ptr<NetworkManager> manager_;  // outlives the group, which the journal ends
    std::vector<uint8_t> subelements_;
    Journal journal_;
    Supplicant commands_;
    Supplicant events_;
    std::vector<std::string> changed_;
    Addresses owner_addresses_;
    std::optional<Dhcp> dhcp_;
};

// Fails with the cause where the event means that this group is of no more use.
Result<> check_group(const Group& group, const WpaEvent& event);

// Undoes the changes in the journal of a process that has crashed.
Result<> undo_abandoned_changes(const DirectConfig& config);

}  // namespace castport::link
