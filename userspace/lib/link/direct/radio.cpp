// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/radio.h"

#include <fmt/format.h>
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
constexpr auto kScanStartLimit = 1s;
constexpr auto kFullScanLimit = 8s;
constexpr auto kScanRetryPeriod = 20ms;
constexpr size_t kMaxChannelsOfShortScan = 4;
constexpr auto kScanTimePerChannel = 110ms;  // a little over one beacon interval
constexpr auto kDhcpLimit = 20s;
constexpr auto kProbePeriod = 1000ms;

constexpr const char* kNoDeviceType = "0-00000000-0";
constexpr const char* kPcType = "1-0050F204-1";
constexpr const char* kSmartphoneType = "10-0050F204-5";

}  // namespace

Radio::Radio(DirectConfig config, Journal journal)
    : config_(std::move(config)), journal_(std::move(journal)) {
    config_.interface = device().id().interface;
    const auto interfaces = list_wireless_interfaces();
    const auto found = std::ranges::find(interfaces, config_.interface, &WirelessInterface::name);
    if (found == interfaces.end())
        return;
    station_ = *found;
    if (auto scans = ScanWatch::open(found->wiphy))
        scans_ = std::move(*scans);
}

Result<std::unique_ptr<Radio>> Radio::claim(const DirectConfig& config,
                                            const wfd::DeviceInformation& device) {
    auto journal =
        Journal::open(config.runtime_folder, scale_limit(kReplyLimit, config.timeout_factor));
    if (!journal)
        return fail(journal.error());
    auto opened = open_p2p_device(config, journal->access());
    if (!opened)
        return fail(opened.error());
    kLog.debug("using the radio {} through {}", (*opened)->id().interface, (*opened)->id().path);
    if (const auto recorded = journal->record_device(std::move(*opened)); !recorded)
        return fail(recorded.error());
    std::unique_ptr<Radio> radio(new Radio(config, std::move(*journal)));
    if (const auto configured = radio->configure(device); !configured)
        return fail(configured.error());
    return radio;
}

Result<> Radio::configure(const wfd::DeviceInformation& device) {
    // Otherwise wpa_supplicant would write our settings and keys into its configuration file.
    return set(WpaSetting::UpdateConfig, "0")
        .and_then([&] { return announce(device); })
        .and_then([&] { return set(WpaSetting::WifiDisplay, "1"); })
        .and_then([&] { return set(WpaSetting::DeviceName, fit_device_name(config_.device_name)); })
        .and_then([&] {
            return config_.device_type.empty() || chooses_device_type()
                       ? Result<>()
                       : set(WpaSetting::DeviceType, config_.device_type, kNoDeviceType);
        });
}

std::chrono::seconds Radio::limit(std::chrono::seconds base) const {
    return scale_limit(base, config_.timeout_factor);
}

Deadline Radio::deadline(std::chrono::seconds base) const {
    return Clock::now() + limit(base);
}

Result<> Radio::set(WpaSetting setting, const std::string& value, const std::string& unset) {
    const auto changed = changed_.find(setting);
    if (changed != changed_.end() && changed->second == value)
        return {};
    if (changed == changed_.end()) {
        const auto before = device().get(setting);
        if (!before && before.error().code == ENOPROTOOPT)
            return {};
        if (!before)
            return fail(before.error());
        if (*before == value)
            return {};
        if (auto recorded = journal_.record_setting(setting, before->value_or(unset)); !recorded)
            return recorded;
    }
    changed_[setting] = value;
    auto done = device().set(setting, value);
    if (!done && done.error().code == EINVAL)
        return fail(fmt::format("wpa_supplicant does not accept '{}' as {}", printable(value),
                                name_of(setting)),
                    EINVAL);
    return done;
}

Result<> Radio::announce(const wfd::DeviceInformation& device) {
    subelements_ = wfd::to_subelement(device);
    // Sinks offer their Release 2 formats only to a source that has this subelement. Old versions
    // of wpa_supplicant drop it.
    if (device.role == wfd::DeviceInformation::Role::Source)
        subelements_.insert(subelements_.end(), {11, 0, 2, 0, 0});
    return set(WpaSetting::Subelements, castport::to_hex(subelements_));
}

Result<> Radio::choose_device_type(bool smartphone) {
    return chooses_device_type()
               ? set(WpaSetting::DeviceType, smartphone ? kSmartphoneType : kPcType, kNoDeviceType)
               : Result<>();
}

void Radio::abort_scan() const {
    for (const WirelessInterface& interface : list_wireless_interfaces()) {
        if (station_ && interface.wiphy == station_->wiphy &&
            (interface.is_p2p_device || interface.wdev == station_->wdev))
            std::ignore = link::abort_scan(interface.wdev);
    }
}

std::optional<std::chrono::milliseconds> Radio::abort_background_scan() {
    const auto scan = scans_ ? scans_->take() : std::nullopt;
    if (!scan || !station_ || scan->wdev != station_->wdev)
        return std::nullopt;
    const auto aborted =
        device().station().connecting ? fail("the station needs it") : link::abort_scan(scan->wdev);
    kLog.debug("a background scan of {} channels: {}", scan->channels,
               aborted ? "aborted" : aborted.error().message);
    return kScanTimePerChannel * (aborted ? 1 : static_cast<int>(scan->channels));
}

Result<std::optional<WpaEvent>> Radio::next_event(Deadline deadline, int cancel, int wake_fd) {
    for (;;) {
        if (cancel >= 0 && wait_readable(cancel, 0ms))
            return fail("cancelled", ECANCELED);
        if (Clock::now() >= deadline)
            return std::nullopt;
        if (auto event = device().take_event(); !event || *event)
            return event;
        const Ready ready = wait_for({wake_fd, cancel, device().fd()},
                                     std::min(deadline, deadline_after(kProbePeriod)));
        if (!ready.any()) {
            if (const auto alive = device().probe(); !alive)
                return fail(alive.error());
        }
        if (ready.has(wake_fd))
            return std::nullopt;
    }
}

// On a radio without P2P concurrency, the group would take over the station's interface.
Result<> Radio::check_station() {
    const auto radios = list_radios().value_or(std::vector<Wiphy>());
    const bool only_one = std::ranges::any_of(radios, [&](const Wiphy& radio) {
        return station_ && radio.index == station_->wiphy && !radio.p2p_beside_station;
    });
    if (only_one && device().station().frequency_mhz > 0)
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
    while (device().take_event().value_or(std::nullopt)) {
    }
    const auto addresses = check_station().and_then(pick_owner_addresses);
    if (!addresses)
        return fail(addresses.error());
    owner_addresses_ = *addresses;

    const std::string pool =
        to_string(options.allocate_in_handshake ? addresses->theirs : in_addr{});
    const std::array<std::pair<WpaSetting, std::string>, 7> settings{{
        {WpaSetting::NoGroupInterface, "0"},
        // How soon an owner asks whether a silent client is still there.
        {WpaSetting::OwnerMaxInactivity, "10"},
        // Most laptops may not start a network on 5 GHz, but may join a sink's group there.
        {WpaSetting::PassiveChannels, "1"},
        {WpaSetting::OwnerAddress, to_string(addresses->ours)},
        {WpaSetting::Netmask, "255.255.255.0"},
        {WpaSetting::PoolStart, pool},
        {WpaSetting::PoolEnd, pool},
    }};
    for (const auto& [setting, value] : settings) {
        if (auto done = set(setting, value); !done)
            return done;
    }
    if (options.supplicant_keeps_key)
        return journal_.record_forming(std::nullopt);
    return device().stored_groups().and_then(
        [&](const std::vector<int>& kept) { return journal_.record_forming(kept); });
}

// NetworkManager always asks wpa_supplicant for push-button pairing, and that would make even a
// paired sink prompt its user. So we hold that request up, and cancel it before it is sent.
Result<> Radio::prepare_group_with(const std::string& peer, int cancel) {
    if (!network_manager_)
        network_manager_ = NetworkManager::of(config_.interface);
    if (auto prepared = prepare_group({}); !prepared || !network_manager_)
        return prepared;
    network_manager_->disconnect();
    auto expected = postpone_requests(cancel).and_then([&] {
        return network_manager_->connect(peer, subelements_, deadline(kNetworkManagerLimit),
                                         cancel);
    });
    device().cancel();
    abort_scan();
    while (device().take_event().value_or(std::nullopt)) {
    }
    return expected;
}

// wpa_supplicant postpones a request while a search's scan is running, but a request also stops the
// search, and that aborts the scan. So we queue the scan behind a scan of the station's, stop the
// search while its scan is still waiting, and then let that scan run.
Result<> Radio::postpone_requests(int cancel) {
    if (!scans_)
        return {};
    abort_scan();
    for (const Deadline end = deadline(kScanStartLimit); !start_passive_scan(station_->wdev);) {
        if (Clock::now() >= end) {
            kLog.debug("the station cannot scan, so NetworkManager's request will reach the sink");
            return {};
        }
        if (wait_readable(cancel, kScanRetryPeriod))
            return fail("cancelled", ECANCELED);
    }
    // Once wpa_supplicant has answered, it has also heard of the station's scan.
    std::ignore = device().answers();
    auto queued =
        device().find({.all_channels = true}).and_then([&] { return device().stop_find(); });
    std::ignore = scans_->take();
    // Not abort_scan(), which sends a request for each interface. Most drivers abort whichever scan
    // is running, so the second request could end the search's scan just after it has started.
    std::ignore = link::abort_scan(station_->wdev);
    return queued.and_then([&] { return await_search_scan(cancel); });
}

// Waits until the search's scan has started. If the driver cannot abort scans, the station's scans
// have to finish first.
Result<> Radio::await_search_scan(int cancel) {
    const bool has_p2p_device =
        find_p2p_device(list_wireless_interfaces(), station_->wiphy).has_value();
    for (const Deadline end = deadline(kFullScanLimit);;) {
        const Ready ready = wait_for({cancel, scans_->fd()}, end);
        if (ready.has(cancel))
            return fail("cancelled", ECANCELED);
        if (!ready.any()) {
            kLog.debug("the search did not scan, so NetworkManager's request may reach the sink");
            return {};
        }
        const auto scan = scans_->take();
        if (!scan || scan->channels <= kMaxChannelsOfShortScan)
            continue;
        if (!has_p2p_device || scan->wdev != station_->wdev)
            return {};
        // A background scan was queued ahead of the search's.
        std::ignore = link::abort_scan(scan->wdev);
    }
}

Result<> Radio::await_network_manager(int cancel) {
    return network_manager_
               ? network_manager_->await_activation(deadline(kNetworkManagerLimit), cancel)
               : Result<>();
}

std::string Radio::forming_interface() const {
    for (const Netdev& netdev : list_netdevs()) {
        if (journal_.is_forming(netdev))
            return netdev.name;
    }
    return {};
}

Result<> Radio::adopt(const Group& group) {
    if (auto recorded = journal_.record_group(group); !recorded)
        return recorded;
    // These settings disappear with the interface, so they need no undoing. Not every driver can
    // turn power saving off.
    if (group.interface != config_.interface) {
        disable_ipv6(group.interface);
        if (const auto done = disable_power_saving(group.interface); !done)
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
        return fail("the TV left or went out of range; check that it is on and in range",
                    ECONNRESET);
    if (event.kind != WpaEvent::Kind::GroupRemoved || event.group.interface != group.interface)
        return {};
    if (event.reason == "GO_ENDING_SESSION")
        return fail("the TV ended the connection", ESHUTDOWN);
    if (event.reason == "FREQ_CONFLICT")
        return fail(
            "the Wi-Fi network moved to a channel that the TV cannot share; connect "
            "again",
            ENETRESET);
    if (event.reason == "UNAVAILABLE")
        return fail("the radio was switched off or removed; turn Wi-Fi on", ENETDOWN);
    if (event.reason == "REQUESTED")
        return fail(
            "wpa_supplicant ended the link, because it is stopping or another program "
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
