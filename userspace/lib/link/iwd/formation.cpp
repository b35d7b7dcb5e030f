// SPDX-License-Identifier: MIT
#include "userspace/lib/link/iwd/formation.h"

#include <fmt/format.h>

#include <algorithm>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/nl80211.h"
#include "userspace/lib/link/pin.h"

namespace castport::link::iwd {
namespace {

constexpr const char* kSimpleConfiguration = "net.connman.iwd.SimpleConfiguration";
// iwd does not announce the group's interface until the connection is complete.
constexpr std::chrono::milliseconds kInterfacePollPeriod{100};

// iwd names a group's interface like wlan0-p2p-go1 or wlan0-p2p-cl1.
bool is_owners(const std::string& interface) {
    return interface.find("-p2p-g") != std::string::npos;
}

// iwd gives no reason for most failures, so these facts have to explain them.
struct Attempt {
    bool with_pin = false;
    bool sink_has_group_address = false;
    bool on_network = false;  // the radio is on a Wi-Fi network too
    bool under_network_manager = false;
    bool started = false;   // iwd has accepted the request, and contacted the sink
    std::string interface;  // set once the two ends have agreed on a group
};

// The new group's interface, or an empty string.
std::string group_interface_after(unsigned newest_index) {
    for (const Netdev& netdev : list_netdevs()) {
        if (netdev.index > newest_index && netdev.name.starts_with("wlan") &&
            netdev.name.find("-p2p-") != std::string::npos)
            return netdev.name;
    }
    return {};
}

Error beyond_iwd(const std::string& cause) {
    return {cause + "; use wpa_supplicant instead of iwd", EPROTONOSUPPORT};
}

// iwd's error "Failed".
Error explain_failure(const Attempt& attempt) {
    // iwd asks to join by the address of the group's interface instead of the device address.
    if (attempt.interface.empty() && attempt.sink_has_group_address)
        return beyond_iwd("the TV runs its own group, and refused iwd's request to join it");
    // iwd does not get as far as an interface with a PIN whose check digit is wrong.
    if (attempt.interface.empty() && attempt.with_pin)
        return {
            "the PIN was wrong, or the TV takes no PIN from iwd; check the PIN, or use "
            "wpa_supplicant instead of iwd",
            EKEYREJECTED};
    // A group's interface may come and go between two polls.
    if (attempt.interface.empty() && attempt.on_network)
        return {
            "the TV refused, did not answer, wants a persistent group, or chose a channel that the "
            "radio cannot share with this computer's Wi-Fi network; try again after leaving that "
            "network, and see `journalctl -u iwd`",
            EPROTO};
    if (attempt.interface.empty())
        return {
            "the TV refused, did not answer, or wants a persistent group, which iwd cannot join; "
            "`journalctl -u iwd` says which",
            EPROTO};
    // iwd leaves it to NetworkManager to set addresses, and NetworkManager does not know the group.
    if (attempt.under_network_manager && !is_owners(attempt.interface))
        return {
            "the TV accepted, but NetworkManager gives no address to a group that iwd has joined; "
            "set wifi.backend=wpa_supplicant in NetworkManager.conf",
            EPROTONOSUPPORT};
    if (attempt.with_pin)
        return {
            "the PIN was wrong, or the link did not come up; connect again and type the PIN that "
            "the "
            "TV shows",
            EKEYREJECTED};
    // iwd admits only a client whose probe requests list push-button pairing, and many do not.
    if (is_owners(attempt.interface))
        return beyond_iwd("the TV accepted, but did not get into the group that iwd owns");
    if (attempt.on_network)
        return {
            "the TV accepted, but the link did not come up; iwd does not keep the group on the "
            "channel of this computer's Wi-Fi network, so try again after leaving that network",
            EPROTO};
    return {
        "the TV accepted, but the link did not come up or got no IP addresses; restart screen "
        "mirroring on the TV",
        EPROTO};
}

Error explain(const Error& error, const Attempt& attempt) {
    switch (error.code) {
    case ENOTSUP:
        if (attempt.started)
            return beyond_iwd("the TV wants a persistent group, which iwd cannot join");
        if (attempt.with_pin)
            return beyond_iwd("iwd cannot pair with this TV by PIN");
        return {"the TV offers no push-button pairing, or its group is full", ENOPROTOOPT};
    case EBUSY:
        return {"iwd or the TV is busy with another Wi-Fi Direct connection; end that first",
                EBUSY};
    case ECONNABORTED:
        return {"another program told iwd to cancel the connection; connect again", ECONNABORTED};
    case EPROTO:
        return explain_failure(attempt);
    default:
        return error;
    }
}

Result<Peer> find_sink(Device& device, const std::string& address, int cancel) {
    std::optional<Peer> found;
    const auto limit = device.limit(kFindLimit);
    const auto searched = device.search(deadline_after(limit), cancel, [&](const Peer& peer) {
        if (peer.address == address)
            found = peer;
        return !found || !found->is_sink;
    });
    if (!searched)
        return fail(searched.error());
    if (!found)
        return fail(sink_not_found(limit));
    if (!found->is_sink)
        return fail(
            "the TV is busy with another source, or is not offering a display; end that session, "
            "or open screen mirroring on the TV",
            EBUSY);
    return *found;
}

// An empty PIN means push-button pairing.
Result<> pair(Device& device, const Peer& sink, const std::string& pin, int cancel) {
    unsigned newest_index = 0;
    for (const Netdev& netdev : list_netdevs())
        newest_index = std::max(newest_index, netdev.index);
    Bus& bus = device.bus();
    auto sent = pin.empty() ? bus.start_call(sink.path, kSimpleConfiguration, "PushButton", nullptr)
                            : bus.start_call(sink.path, kSimpleConfiguration, "StartPin",
                                             g_variant_new("(s)", pin.c_str()));
    if (!sent)
        return sent;

    Attempt attempt{.with_pin = !pin.empty(),
                    .sink_has_group_address = sink.has_group_address,
                    .on_network = read_frequency_mhz(device.radio().interface) != 0,
                    .under_network_manager = bus.has_network_manager()};
    const auto limit = device.limit(kPairLimit);
    for (const Deadline end = deadline_after(limit); std::chrono::steady_clock::now() < end;) {
        const auto events = device.wait(deadline_after(kInterfacePollPeriod), cancel);
        if (!events)
            return fail(events.error());
        attempt.started |= events->properties.contains("AvailableConnections");
        if (attempt.interface.empty())
            attempt.interface = group_interface_after(newest_index);
        if (events->reply && *events->reply)
            return {};
        if (events->reply)
            return device.check_radio().and_then(
                [&]() -> Result<> { return fail(explain(events->reply->error(), attempt)); });
    }
    return fail(sink_did_not_accept(limit));
}

Result<> pair_by_pin(Device& device, const Peer& sink, Prompter& prompter, int cancel) {
    prompter.step("iwd cannot ask the TV to show a PIN. It must be on the TV's screen already");
    return prompter.ask_pin(cancel).and_then(parse_pin).and_then([&](const std::string& pin) {
        prompter.step("Pairing with " + printable(sink.name));
        return pair(device, sink, pin, cancel);
    });
}

Result<> pair_by_button(Device& device, const Peer& sink, Prompter& prompter, int cancel) {
    prompter.step(fmt::format("Pairing with {}. If the TV asks, accept the connection",
                              printable(sink.name)));
    return pair(device, sink, "", cancel);
}

Error group_ended() {
    return {"the TV left or went out of range; check that it is on and in range", ECONNRESET};
}

}  // namespace

Result<Group> form_group(Device& device, const std::string& address, const ConnectOptions& options,
                         Prompter& prompter, int cancel) {
    if (const auto usable = check_iwd_settings(device.state()); !usable)
        return fail(usable.error());
    prompter.step("Looking for the TV");
    const auto sink = find_sink(device, address, cancel);
    if (!sink)
        return fail(sink.error());
    kLog.debug("sink {}: {}", address, sink->path);

    // iwd does not say which methods a peer offers, but it refuses the wrong method at once.
    auto paired = options.use_pin ? Result<>() : pair_by_button(device, *sink, prompter, cancel);
    if (options.use_pin || (!paired && paired.error().code == ENOPROTOOPT))
        paired = pair_by_pin(device, *sink, prompter, cancel);
    if (!paired)
        return fail(paired.error());
    device.set_connected(*sink);

    auto objects = device.bus().objects();
    if (!objects)
        return fail(objects.error());
    const Object& peer = (*objects)[sink->path];
    const std::string interface = peer.text(kP2pPeer, "ConnectedInterface");
    const auto ip_address = parse_ipv4(peer.text(kP2pPeer, "ConnectedIP"));
    if (!is_interface_name(interface) || !ip_address)
        return fail(group_ended());
    return Group{sink->path, interface, *ip_address, is_owners(interface)};
}

Result<> check_group(Device& device, const Group& group) {
    auto objects = device.bus().objects();
    if (!objects)
        return fail(objects.error());
    if ((*objects)[group.peer_path].flag(kP2pPeer, "Connected"))
        return {};
    return device.check_radio().and_then([]() -> Result<> { return fail(group_ended()); });
}

}  // namespace castport::link::iwd
