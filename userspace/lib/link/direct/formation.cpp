// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/formation.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/key_file.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/p2p.h"
#include "userspace/lib/link/pin.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Kind = WpaEvent::Kind;

constexpr auto kProvisionLimit = 15s;
constexpr auto kResumeLimit = 30s;
constexpr auto kJoinLimit = 20s;
// A sink may defer our request while it asks its user, and then never tell us that the user
// declined. So the request is repeated.
constexpr auto kRepeatPeriod = 10s;
constexpr auto kBeaconCheckPeriod = 1s;
// An owner counts as hidden when its last beacon is this old. That is longer than a scan of every
// channel.
constexpr auto kHiddenOwnerAge = 10s;

// If we become the owner, use the widest channel that both ends support.
constexpr std::string_view kWidth = "ht40 vht";

// Status codes of Wi-Fi P2P. The last one is a WPS configuration error.
constexpr int kSuccess = 0;
constexpr int kDeferred = 1;
constexpr int kNoAnswer = -1;
constexpr int kNoCommonChannel = 7;
constexpr int kUnknownGroup = 8;
constexpr int kBothOwners = 9;
constexpr int kWrongMethod = 10;
constexpr int kRefused = 11;
constexpr int kWrongPassword = 18;

tl::unexpected<Error> no_common_channel() {
    return fail(
        "the TV cannot use the channel of this computer's Wi-Fi network; move that "
        "network to 2.4 GHz, or leave it",
        ENETUNREACH);
}

tl::unexpected<Error> explain(int status) {
    switch (status) {
    case kNoAnswer:
    case kDeferred:
        return fail("the TV did not answer; open screen mirroring on it and accept the connection",
                    ETIMEDOUT);
    case kNoCommonChannel:
        return no_common_channel();
    case kUnknownGroup:
        return fail("the TV has forgotten this computer; pair again", ENOKEY);
    case kBothOwners:
        return fail(
            "the TV and this computer both insist on owning the Wi-Fi Direct group; set go-intent "
            "below 15",
            EPROTO);
    case kWrongMethod:
        return fail("the TV does not accept this pairing method; change its PIN setting",
                    ENOPROTOOPT);
    case kRefused:
        return fail("the TV refused the connection; allow this computer in its list of devices",
                    kDeclined);
    default:
        return fail(fmt::format("the TV cannot connect now (Wi-Fi Direct status {}); restart "
                                "screen mirroring on it",
                                status),
                    EPROTO);
    }
}

// Whether pairing afresh may succeed where the stored key did not.
bool worth_pairing(const Error& error) {
    return error.code == ENOKEY || error.code == ETIMEDOUT || error.code == EPROTO;
}

}  // namespace

Result<> search(Radio& radio, Deadline deadline, int cancel,
                const std::function<bool(const Peer&)>& seen) {
    // Most sinks listen on one of the three social channels. A sink that runs its own group may be
    // on any channel.
    Deadline again = Clock::now() + radio.limit(2s);
    auto searching = radio.commands().execute("P2P_FIND type=social");
    while (searching && Clock::now() < deadline) {
        const auto event = radio.next_event(std::min(again, deadline), cancel);
        if (!event)
            return fail(event.error());
        if (*event && (*event)->kind == Kind::DeviceFound) {
            if (const auto peer = radio.peer((*event)->peer); peer && !seen(*peer))
                break;
        } else if (Clock::now() >= again && again < deadline) {
            searching = radio.commands().execute("P2P_FIND type=progressive");
            again = Clock::now() + 10s;
        }
    }
    return searching.and_then([&] { return radio.commands().execute("P2P_STOP_FIND"); });
}

Result<Group> Formation::run(const std::string& address, const ConnectOptions& options) {
    const auto pairings = load_pairings(config_.state_folder);
    if (!pairings)
        return fail(pairings.error());
    prompter_.step("Looking for the TV");
    if (const auto found = find(address); !found)
        return fail(found.error());

    // NetworkManager's own connection request would interfere with an invitation.
    managed_ = radio_.is_managed();
    kLog.debug("sink {}: button={} display={} owns_group={} paired={}; NetworkManager={}", address,
               sink_.has_button, sink_.has_display, sink_.owns_group, pairings->contains(address),
               managed_);
    if (const auto known = pairings->find(address);
        known != pairings->end() && !options.use_pin && !managed_) {
        prompter_.step("Reconnecting to " + printable(sink_.name));
        auto group = resume(known->second);
        if (group || !worth_pairing(group.error()))
            return group;
        kLog.debug("the stored pairing failed: {}", group.error().message);
        prompter_.step("The TV no longer knows this computer. Pairing again");
    }

    const bool with_pin = options.use_pin || (!sink_.has_button && sink_.has_display);
    auto group = pair(with_pin);
    if (!group && group.error().code == ENOPROTOOPT && !with_pin)
        group = pair(true);
    if (!group)
        return group;
    const auto pairing = Pairing::of(*group, sink_.name);
    if (pairing || pairings->contains(address)) {
        if (const auto kept = store_pairing(config_.state_folder, address, pairing); !kept)
            prompter_.step("The pairing will not be remembered: " +
                           printable(kept.error().message));
    }
    return group;
}

Result<> Formation::find(const std::string& address) {
    std::optional<Peer> found;
    auto searched = search(radio_, radio_.deadline(kFindLimit), cancel_, [&](const Peer& peer) {
        if (peer.address == address)
            found = peer;
        return !found || !found->display;
    });
    if (!searched)
        return searched;
    if (!found)
        return fail(sink_not_found(radio_.limit(kFindLimit)));
    if (auto usable = check_display(found->display); !usable)
        return usable;
    sink_ = *found;
    return {};
}

Result<Group> Formation::resume(const Pairing& pairing) {
    Supplicant& commands = radio_.commands();
    const auto added =
        radio_.prepare_group({}).and_then([&] { return commands.ask("ADD_NETWORK"); });
    if (!added)
        return fail(added.error());
    const std::string id = added->substr(0, added->find('\n'));
    const std::array<std::string, 9> fields{
        "disabled 2",  // a persistent group, which is not joined automatically
        "ssid " + to_hex(pairing.ssid),
        "bssid " + pairing.owner_address,
        "psk " + pairing.psk,
        pairing.owner ? "mode 3" : "mode 0",
        "proto RSN",
        "key_mgmt WPA-PSK",
        "pairwise CCMP",
        "auth_alg OPEN",
    };
    for (const std::string& field : fields) {
        if (const auto set = commands.execute(fmt::format("SET_NETWORK {} {}", id, field)); !set)
            return fail(set.error());
    }
    const auto invited = commands.execute(
        fmt::format("P2P_INVITE persistent={} peer={} {}", id, sink_.address, kWidth));
    if (!invited)
        return invited.error().code == EINVAL ? explain(kUnknownGroup) : fail(invited.error());
    return await_group(kResumeLimit);
}

Result<Group> Formation::pair(bool with_pin) {
    with_pin_ = with_pin;
    if (const auto prepared = radio_.prepare_group({}); !prepared)
        return fail(prepared.error());
    const auto method = with_pin ? obtain_pin().map([](const auto& pin) { return pin + " keypad"; })
                                 : Result<std::string>("pbc");
    if (!method)
        return fail(method.error());
    // wpa_supplicant forgets a peer after a minute, and typing the PIN may take that long.
    if (const auto found = radio_.peer(sink_.address) ? Result<>() : find(sink_.address); !found)
        return fail(found.error());

    prompter_.step(fmt::format(
        "{} {}{}", sink_.owns_group ? "Joining the Wi-Fi Direct group of" : "Pairing with",
        printable(sink_.name), with_pin ? "" : ". If the TV asks, accept the connection"));
    const bool button_negotiation = !with_pin && !sink_.owns_group;
    if (managed_) {
        // NetworkManager always requests a push-button negotiation. If we need another kind of
        // request, prepare_group() first cancels NetworkManager's request.
        const auto involved = radio_.connect_network_manager(sink_.address, cancel_).and_then([&] {
            return button_negotiation ? Result<>() : radio_.prepare_group({});
        });
        if (!involved)
            return fail(involved.error());
    }
    // wpa_supplicant skips provision discovery with a sink that has answered one before, and the
    // sink then shows no prompt. So we send the request ourselves. Some owners do not answer it but
    // still let us join.
    if (sink_.owns_group && !with_pin) {
        if (const auto discovered = discover_provision(false); !discovered)
            return fail(discovered.error());
    }
    // wpa_supplicant puts the group on the station's channel by itself.
    const std::string request = fmt::format(
        "P2P_CONNECT {} {} persistent {}", sink_.address, *method,
        sink_.owns_group ? "join" : fmt::format("go_intent={} {}", config_.go_intent, kWidth));
    // Many sinks show their prompt only after a provision discovery. Pairing by PIN has sent one
    // already.
    if (!managed_ || !button_negotiation) {
        if (const auto sent =
                radio_.commands().execute(request + (button_negotiation ? " provdisc" : ""));
            !sent)
            return fail(sent.error());
    }
    if (sink_.owns_group)
        return await_group(kPairLimit, kBeaconCheckPeriod, [&] { force_association(); });
    return await_group(kPairLimit, kRepeatPeriod, [&] { radio_.commands().try_execute(request); });
}

// Some owners drop the P2P element from their beacons once their user has accepted. The group's
// interface then ignores those beacons, so we tell it to associate using the last beacon that it
// accepted.
void Formation::force_association() {
    auto group = radio_.forming_group();
    if (!group)
        return;
    group->try_execute("BSS_EXPIRE_COUNT 1000");
    const std::string heard = group->ask("BSS " + sink_.interface_address).value_or("");
    const std::string status = group->ask("STATUS").value_or("");
    const std::string_view state = reply_value(status, "wpa_state");
    if (parse_number<int>(reply_value(heard, "age")).value_or(0) < kHiddenOwnerAge.count() ||
        (state != "SCANNING" && state != "DISCONNECTED"))
        return;
    if (!std::exchange(owner_is_hidden_, true))
        prompter_.step("The TV no longer announces its group. Trying to join anyway");
    // This happens twice: once for WPS, and once more to connect with the key.
    if (group->execute("SELECT_NETWORK 0"))
        group->try_execute("ROAM " + sink_.interface_address);
}

Result<bool> Formation::discover_provision(bool with_pin) {
    const auto asked = radio_.commands().execute(fmt::format("P2P_PROV_DISC {} {}{}", sink_.address,
                                                             with_pin ? "display" : "pbc",
                                                             sink_.owns_group ? " join" : ""));
    if (!asked)
        return fail(asked.error());
    for (const Deadline deadline = radio_.deadline(kProvisionLimit);;) {
        const auto event = radio_.next_event(deadline, cancel_);
        if (!event)
            return fail(event.error());
        if (!*event || ((*event)->kind == Kind::ProvisionFailed && is_sink((*event)->peer)))
            return false;
        if ((*event)->kind == (with_pin ? Kind::EnterPin : Kind::ButtonAnswered) &&
            is_sink((*event)->peer))
            return true;
    }
}

Result<std::string> Formation::obtain_pin() {
    prompter_.step("Asking the TV to show its PIN");
    const auto agreed = discover_provision(true);
    if (!agreed)
        return fail(agreed.error());
    if (!*agreed)
        return fail(
            "the TV shows no PIN; turn PIN pairing on in the TV's settings, or connect without a "
            "PIN",
            EPROTO);
    return prompter_.ask_pin(cancel_).and_then(parse_pin);
}

Result<Group> Formation::await_group(std::chrono::seconds base_limit, std::chrono::seconds period,
                                     const std::function<void()>& retry) {
    const Deadline deadline = radio_.deadline(base_limit);
    Deadline again = retry ? Clock::now() + period : deadline;
    for (;;) {
        const auto next = radio_.next_event(std::min(again, deadline), cancel_);
        if (!next)
            return fail(next.error());
        if (!*next && Clock::now() >= deadline)
            return fail(sink_did_not_accept(radio_.limit(base_limit)));
        if (!*next) {
            retry();
            again = Clock::now() + period;
            continue;
        }
        const WpaEvent& event = **next;
        if (event.kind == Kind::Negotiated && is_sink(event.peer)) {
            sink_.interface_address = event.peer_interface;
            again = deadline;
        }
        const Group& group = event.group;
        if (event.kind == Kind::GroupStarted && (group.owner || is_sink(group.owner_address)))
            return radio_.await_network_manager(cancel_)
                .and_then([&] { return radio_.adopt(group); })
                .and_then([&] { return await_sink(group); })
                .map([&] { return group; });
        if (const auto alive = check_progress(event); !alive)
            return fail(alive.error());
    }
}

Result<> Formation::check_progress(const WpaEvent& event) {
    switch (event.kind) {
    case Kind::InvitationAnswered:
        if (event.status == kDeferred) {
            // The sink sends an invitation of its own once its user has accepted.
            prompter_.step("Accept the connection on the TV");
            return radio_.commands().execute("P2P_LISTEN");
        }
        return event.status == kSuccess ? Result<>() : explain(event.status);
    case Kind::NegotiationFailed:
        return explain(event.status);
    case Kind::ProvisionFailed:
        // wpa_supplicant reports status 2 when the sink refuses the pairing method.
        return is_sink(event.peer) && event.status == 2 ? explain(kWrongMethod) : Result<>();
    case Kind::WpsFailed:
        if (with_pin_ && event.status == kWrongPassword)
            return fail("the PIN was wrong; connect again and type the one that the TV shows",
                        EKEYREJECTED);
        return {};
    case Kind::FormationFailed:
    case Kind::GroupRemoved:
        if (event.reason == "FREQ_CONFLICT")
            return no_common_channel();
        return fail(
            "the TV accepted, but the Wi-Fi Direct group did not form; restart screen mirroring on "
            "the TV",
            EPROTO);
    default:
        return {};
    }
}

Result<> Formation::await_sink(const Group& group) {
    if (!group.owner)
        return {};
    // Start DHCP now, because the sink asks for an address as soon as it has joined.
    auto serving = radio_.serve_dhcp(group);
    for (const Deadline deadline = radio_.deadline(kJoinLimit);;) {
        const auto next = radio_.next_event(deadline, cancel_);
        if (!next)
            return fail(next.error());
        if (!*next)
            return fail(fmt::format("the TV did not join the group within {} s; restart screen "
                                    "mirroring on it",
                                    radio_.limit(kJoinLimit).count()),
                        ETIMEDOUT);
        const WpaEvent& event = **next;
        if (event.kind == Kind::PeerJoined) {
            if (!event.peer.empty() && !is_sink(event.peer))
                return fail(
                    "another device joined instead of the TV; forget the TV and pair "
                    "with a PIN",
                    EACCES);
            sink_has_address_ = event.peer_has_address;
            return sink_has_address_ ? Result<>() : serving;
        }
        // If another program removes the interface, wpa_supplicant reports only FormationFailed.
        if (event.kind == Kind::FormationFailed ||
            (event.kind == Kind::GroupRemoved && event.group.interface == group.interface))
            return check_progress(event);
    }
}

bool Formation::is_sink(const std::string& address) const {
    return !address.empty() && (address == sink_.address || address == sink_.interface_address);
}

}  // namespace castport::link
