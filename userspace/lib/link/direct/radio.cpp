// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/radio.h"

#include <fmt/core.h>
#include <glib.h>
#include <net/if.h>

#include <algorithm>
#include <array>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/p2p.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto kReplyLimit = 10s;
constexpr auto kNetworkManagerLimit = 15s;
constexpr auto kDhcpLimit = 20s;
constexpr auto kProbePeriod = 1000ms;

// Returns the control socket of the interface's P2P device. On most radios the P2P device has a
// separate socket.
Result<std::string> find_device(const Journal& journal, const std::string& folder,
                                const std::string& interface) {
    auto station = journal.connect(folder + "/" + interface);
    if (!station && station.error().code == EACCES)
        return fail(station.error().message + "; Wi-Fi Direct needs root", EACCES);
    if (!station)
        return fail(fmt::format("wpa_supplicant is not running on {}, or has no socket in {}; "
                                "start wpa_supplicant, and stop iwd if it is running",
                                interface, folder),
                    ENODEV);
    const auto status = station->ask("STATUS");
    if (!status)
        return fail(status.error());
    if (reply_value(*status, "p2p_device_address").empty())
        return fail(fmt::format("{} cannot do Wi-Fi Direct; use a radio for which 'iw list' shows "
                                "P2P-client, with wpa_supplicant's nl80211 driver",
                                interface),
                    ENOTSUP);
    if (reply_value(*status, "wpa_state") == "INTERFACE_DISABLED")
        return fail(interface + " is switched off; turn Wi-Fi on, or run 'rfkill unblock wifi'",
                    ENETDOWN);
    const std::string own = folder + "/" + ("p2p-dev-" + interface).substr(0, IFNAMSIZ - 1);
    return journal.connect(own) ? own : folder + "/" + interface;
}

// Also sets config.interface if it was empty.
Result<std::string> choose_device(const Journal& journal, DirectConfig& config) {
    if (!config.interface.empty()) {
        if (!is_interface_name(config.interface) || if_nametoindex(config.interface.c_str()) == 0)
            return fail(fmt::format("there is no interface '{}'; 'iw dev' lists the radios",
                                    printable(config.interface)),
                        ENODEV);
        return find_device(journal, config.control_folder, config.interface);
    }
    Result<std::string> device =
        fail(fmt::format("wpa_supplicant has no Wi-Fi interface in {}; turn Wi-Fi on and start "
                         "wpa_supplicant, and stop iwd if it is running",
                         config.control_folder),
             ENODEV);
    for (const Netdev& netdev : list_netdevs()) {
        const std::string socket = config.control_folder + "/" + netdev.name;
        if (netdev.name.starts_with("p2p-") || !g_file_test(socket.c_str(), G_FILE_TEST_EXISTS))
            continue;
        config.interface = netdev.name;
        device = find_device(journal, config.control_folder, netdev.name);
        if (device)
            break;
    }
    return device;
}

}  // namespace

Radio::Radio(DirectConfig config, Journal journal, Supplicant commands, Supplicant events)
    : config_(std::move(config)),
      journal_(std::move(journal)),
      commands_(std::move(commands)),
      events_(std::move(events)) {}

Result<std::unique_ptr<Radio>> Radio::claim(const DirectConfig& config,
                                            const wfd::DeviceInformation& device) {
    auto journal =
        Journal::open(config.runtime_folder, scale_limit(kReplyLimit, config.timeout_factor));
    if (!journal)
        return fail(journal.error());
    DirectConfig chosen = config;
    const auto socket = choose_device(*journal, chosen);
    if (!socket)
        return fail(socket.error());
    kLog.debug("using the radio {} through {}", chosen.interface, *socket);
    journal->record_supplicant(*socket);
    auto commands = journal->connect(*socket);
    auto events = journal->connect(*socket);
    if (!commands || !events)
        return fail(commands ? events.error() : commands.error());
    std::unique_ptr<Radio> radio(
        new Radio(chosen, std::move(*journal), std::move(*commands), std::move(*events)));
    if (const auto configured = radio->configure(device); !configured)
        return fail(configured.error());
    return radio;
}

Result<> Radio::configure(const wfd::DeviceInformation& device) {
    const auto element = commands_.ask("WFD_SUBELEM_GET 0");
    if (!element)
        return fail(element.error());
    if (!parse_hex(*element))
        return fail(
            "wpa_supplicant was built without Wi-Fi Display; install one that has "
            "CONFIG_WIFI_DISPLAY",
            ENOTSUP);
    return events_
        .execute("ATTACH")
        // Otherwise wpa_supplicant would write our settings and keys into its configuration file.
        .and_then([&] { return set("update_config", "0"); })
        .and_then([&] { return set("device_name", fit_device_name(config_.device_name)); })
        .and_then([&] {
            return config_.device_type.empty()
                       ? Result<>()
                       : set("device_type", config_.device_type, "0-00000000-0");
        })
        .and_then([&] { return set("wifi_display", "1"); })
        .and_then([&] { return journal_.record_undo("WFD_SUBELEM_SET 0 " + *element); })
        .and_then([&] { return announce(device); })
        .and_then([&] { return announce_release_2(device); })
        .and_then([&] { return journal_.record_undo("P2P_STOP_FIND"); });
}

std::chrono::seconds Radio::limit(std::chrono::seconds base) const {
    return scale_limit(base, config_.timeout_factor);
}

Deadline Radio::deadline(std::chrono::seconds base) const {
    return Clock::now() + limit(base);
}

Result<> Radio::set(const std::string& name, const std::string& value, const std::string& unset) {
    if (std::find(changed_.begin(), changed_.end(), name) == changed_.end()) {
        const auto before = commands_.ask("GET " + name);
        if (!before)
            return fail(before.error());
        if (*before == value)
            return {};
        const std::string& restored = *before == "FAIL\n" ? unset : *before;
        if (auto recorded = journal_.record_undo(fmt::format("SET {} {}", name, restored));
            !recorded)
            return recorded;
        changed_.push_back(name);
    }
    auto done = commands_.execute(fmt::format("SET {} {}", name, value));
    if (!done && done.error().code == EINVAL)
        return fail(
            fmt::format("wpa_supplicant does not accept '{}' as {}", printable(value), name),
            EINVAL);
    return done;
}

Result<> Radio::announce(const wfd::DeviceInformation& device) {
    subelements_ = wfd::to_subelement(device);
    return commands_.execute("WFD_SUBELEM_SET 0 " +
                             castport::to_hex(std::span(subelements_).subspan(1)));
}

// Sinks offer their Release 2 formats only to a source that has this subelement. Old versions of
// wpa_supplicant do not support it.
Result<> Radio::announce_release_2(const wfd::DeviceInformation& device) {
    const auto before = commands_.ask("WFD_SUBELEM_GET 11");
    if (device.role != wfd::DeviceInformation::Role::Source || !before || !parse_hex(*before))
        return {};
    subelements_.insert(subelements_.end(), {11, 0, 2, 0, 0});
    return journal_.record_undo("WFD_SUBELEM_SET 11 " + *before).and_then([&] {
        return commands_.execute("WFD_SUBELEM_SET 11 00020000");
    });
}

std::optional<Peer> Radio::peer(const std::string& address) {
    return parse_peer(commands_.ask("P2P_PEER " + address).value_or(""));
}

Result<std::optional<WpaEvent>> Radio::next_event(Deadline deadline, int cancel, int wake_fd) {
    for (;;) {
        if (cancel >= 0 && wait_readable(cancel, 0ms))
            return fail("cancelled", ECANCELED);
        if (Clock::now() >= deadline)
            return std::nullopt;
        if (auto event = events_.take_event(); !event || *event)
            return event;
        const Ready ready = wait_for({wake_fd, cancel, events_.fd()},
                                     std::min(deadline, deadline_after(kProbePeriod)));
        if (!ready.any()) {
            if (const auto alive = events_.probe(); !alive)
                return fail(alive.error());
        }
        if (ready.has(wake_fd))
            return std::nullopt;
    }
}

// On a radio without P2P concurrency, the group would take over the station's interface.
Result<> Radio::check_station() {
    auto station = journal_.connect(config_.control_folder + "/" + config_.interface);
    if (!station)
        return fail(station.error());
    const std::string flags = station->ask("DRIVER_FLAGS").value_or("");
    const bool only_one = flags.find("P2P_CAPABLE") != std::string::npos &&
                          flags.find("P2P_CONCURRENT") == std::string::npos;
    if (only_one && reply_value(station->ask("STATUS").value_or(""), "wpa_state") == "COMPLETED")
        return fail(fmt::format("{} cannot do Wi-Fi Direct while it is on a Wi-Fi network; leave "
                                "that network, or use a second radio",
                                config_.interface),
                    EBUSY);
    return {};
}

Result<> Radio::prepare_group(const GroupOptions& options) {
    dhcp_.reset();
    journal_.undo_group();
    // Discard the queued events, which are about the previous group.
    while (events_.take_event().value_or(std::nullopt)) {
    }
    const auto addresses = check_station().and_then(pick_owner_addresses);
    if (!addresses)
        return fail(addresses.error());
    owner_addresses_ = *addresses;

    const std::string pool =
        to_string(options.allocate_in_handshake ? addresses->theirs : in_addr{});
    const std::array<std::pair<const char*, std::string>, 6> settings{{
        {"p2p_no_group_iface", "0"},
        // How soon an owner asks whether a silent client is still there.
        {"p2p_go_max_inactivity", "10"},
        {"ip_addr_go", to_string(addresses->ours)},
        {"ip_addr_mask", "255.255.255.0"},
        {"ip_addr_start", pool},
        {"ip_addr_end", pool},
    }};
    for (const auto& [name, value] : settings) {
        if (auto done = set(name, value); !done)
            return done;
    }
    if (options.supplicant_keeps_key)
        return journal_.record_forming(std::nullopt);
    return commands_.persistent_groups().and_then(
        [&](const std::vector<int>& kept) { return journal_.record_forming(kept); });
}

bool Radio::is_managed() {
    if (!network_manager_)
        network_manager_ = NetworkManager::of(config_.interface);
    return network_manager_ != nullptr;
}

Result<> Radio::connect_network_manager(const std::string& peer, int cancel) {
    return network_manager_->connect(peer, subelements_, deadline(kNetworkManagerLimit), cancel);
}

Result<> Radio::await_network_manager(int cancel) {
    return network_manager_
               ? network_manager_->await_activation(deadline(kNetworkManagerLimit), cancel)
               : Result<>();
}

std::optional<Supplicant> Radio::forming_group() {
    for (const Netdev& netdev : list_netdevs()) {
        if (!journal_.is_forming(netdev))
            continue;
        if (auto group = journal_.connect(config_.control_folder + "/" + netdev.name))
            return std::move(*group);
    }
    return std::nullopt;
}

Result<> Radio::execute_on_group(const Group& group, std::string_view command) {
    auto supplicant = journal_.connect(config_.control_folder + "/" + group.interface);
    return supplicant ? supplicant->execute(command) : fail(supplicant.error());
}

Result<> Radio::adopt(const Group& group) {
    if (auto recorded = journal_.record_group(group); !recorded)
        return recorded;
    // These settings disappear with the interface, so they need no undoing. Not every driver can
    // turn power saving off.
    if (group.interface != config_.interface) {
        disable_ipv6(group.interface);
        if (const auto done = execute_on_group(group, "P2P_SET ps 0"); !done)
            kLog.debug("power saving stays on: {}", done.error().message);
    }
    return group.owner ? assign(group, owner_addresses_) : Result<>();
}

Result<> Radio::assign(const Group& group, const Addresses& addresses) {
    return journal_.record_address(addresses).and_then([&] {
        return add_address(if_nametoindex(group.interface.c_str()), addresses, group.owner);
    });
}

Result<> Radio::track_dhcp(Result<Dhcp> started) {
    if (!started)
        return fail(started.error());
    return journal_.record_process(dhcp_.emplace(std::move(*started)).pid());
}

Result<> Radio::serve_dhcp(const Group& group) {
    return track_dhcp(Dhcp::start_server(group.interface, owner_addresses_));
}

Result<Addresses> Radio::obtain_address(const Group& group, int cancel) {
    std::optional<Addresses> offered = group.allocated;
    if (!offered) {
        if (const auto started = track_dhcp(Dhcp::start_client(group.interface)); !started)
            return fail(started.error());
    }
    for (const Deadline end = deadline(kDhcpLimit); !offered; offered = dhcp_->lease()) {
        if (Clock::now() >= end)
            return fail(fmt::format("the TV gave no IP address within {} s; restart screen "
                                    "mirroring on it",
                                    limit(kDhcpLimit).count()),
                        ETIMEDOUT);
        const auto event = next_event(end, cancel, dhcp_->fd());
        if (!event)
            return fail(event.error());
        if (const auto alive = *event ? check_group(group, **event) : dhcp_->read(); !alive)
            return fail(alive.error());
    }
    return check_offered(*offered).and_then([&] { return assign(group, *offered); }).map([&] {
        return *offered;
    });
}

Result<> check_group(const Group& group, const WpaEvent& event) {
    if (event.kind == WpaEvent::Kind::PeerLeft && group.owner)
        return fail("the TV left the group or went out of range; check that it is on and in range",
                    ECONNRESET);
    if (event.kind != WpaEvent::Kind::GroupRemoved || event.group.interface != group.interface)
        return {};
    if (event.reason == "GO_ENDING_SESSION")
        return fail("the sink ended the connection", ESHUTDOWN);
    if (event.reason == "FREQ_CONFLICT")
        return fail(
            "the Wi-Fi network moved to a channel that the group cannot share; connect "
            "again",
            ENETRESET);
    if (event.reason == "UNAVAILABLE")
        return fail("the radio was switched off or removed; turn Wi-Fi on", ENETDOWN);
    if (event.reason == "REQUESTED")
        return fail(
            "wpa_supplicant removed the group, because it is stopping or another program "
            "told it to; connect again",
            ENETDOWN);
    return fail("the TV stopped answering; check that it is on and in range", ECONNRESET);
}

Result<> undo_abandoned_changes(const DirectConfig& config) {
    const auto journal =
        Journal::open(config.runtime_folder, scale_limit(kReplyLimit, config.timeout_factor));
    if (!journal && journal.error().code != EBUSY)
        return fail(journal.error());
    return {};
}

}  // namespace castport::link
