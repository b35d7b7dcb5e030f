// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/formation.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/key_file.h"
#include "userspace/lib/link/pin.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Kind = WpaEvent::Kind;

constexpr auto kFindLimit = 20s;
constexpr auto kProposalLimit = 15s;
constexpr auto kResumeLimit = 30s;
constexpr auto kPairLimit = 60s;
constexpr auto kJoinLimit = 20s;
// A sink that has put us off while it asks its user may never say that the answer was no.
constexpr auto kRepeatPeriod = 10s;
constexpr auto kBeaconCheckPeriod = 1s;
// Longer than a scan of every channel.
constexpr auto kUnheardLimit = 10s;

// The widest channel that both can use, should we become the owner.
constexpr std::string_view kWidth = "ht40 vht";

// The status codes of Wi-Fi P2P, and one of WPS.
constexpr int kSuccess = 0;
constexpr int kNotYet = 1;
constexpr int kNoAnswer = -1;
constexpr int kNoCommonChannel = 7;
constexpr int kUnknownGroup = 8;
constexpr int kBothOwners = 9;
constexpr int kWrongMethod = 10;
constexpr int kRefused = 11;
constexpr int kWrongPassword = 18;

tl::unexpected<Error> no_common_channel() {
    return fail(
        "the sink cannot use the channel of this computer's Wi-Fi network; move that "
        "network to 2.4 GHz, or leave it",
        ENETUNREACH);
}

tl::unexpected<Error> explain(int status) {
    switch (status) {
    case kNoAnswer:
    case kNotYet:
        return fail(
            "the sink did not answer; open screen mirroring on it and accept the connection",
            ETIMEDOUT);
    case kNoCommonChannel:
        return no_common_channel();
    case kUnknownGroup:
        return fail("the sink has forgotten this computer; pair again", ENOKEY);
    case kBothOwners:
        return fail("the sink insists on owning the group; set a GO intent below 15", EPROTO);
    case kWrongMethod:
        return fail("the sink does not take this way of pairing; change its PIN setting",
                    ENOPROTOOPT);
    case kRefused:
        return fail("the sink refused the connection; allow this computer in its list of devices",
                    kDeclined);
    default:
        return fail(fmt::format("the sink cannot connect now (Wi-Fi Direct status {}); restart "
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
    // Most sinks listen on one of the three social channels. One that runs a group may be anywhere.
    Deadline again = Clock::now() + radio.limit(2s);
    auto searching = radio.commands().order("P2P_FIND type=social");
    while (searching && Clock::now() < deadline) {
        const auto event = radio.next_event(std::min(again, deadline), cancel);
        if (!event)
            return fail(event.error());
        if (*event && (*event)->kind == Kind::DeviceFound) {
            if (const auto peer = radio.peer((*event)->peer); peer && !seen(*peer))
                break;
        } else if (Clock::now() >= again && again < deadline) {
            searching = radio.commands().order("P2P_FIND type=progressive");
            again = Clock::now() + 10s;
        }
    }
    return searching.and_then([&] { return radio.commands().order("P2P_STOP_FIND"); });
}

Result<Group> Formation::run(const std::string& address, const ConnectOptions& options) {
    const auto pairings = load_pairings(config_.state_folder);
    if (!pairings)
        return fail(pairings.error());
    prompter_.step("Looking for the sink");
    if (const auto found = find(address); !found)
        return fail(found.error());

    // NetworkManager's own request would cut across an invitation.
    managed_ = radio_.is_managed();
    if (const auto known = pairings->find(address);
        known != pairings->end() && !options.use_pin && !managed_) {
        prompter_.step("Reconnecting to " + printable(sink_.name));
        auto group = resume(known->second);
        if (group || !worth_pairing(group.error()))
            return group;
        prompter_.step("The sink no longer knows this computer: pairing again");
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
        return fail(fmt::format("the sink was not found within {} s; open screen mirroring on it",
                                radio_.limit(kFindLimit).count()),
                    EHOSTUNREACH);
    if (!found->display || !found->display->shows_video())
        return fail("that device is not offering a display; open screen mirroring on it", ENODEV);
    if (!found->display->available)
        return fail("the sink is busy with another source; end that session first", EBUSY);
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
        "disabled 2",  // a persistent group, which is never joined unasked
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
        if (const auto set = commands.order(fmt::format("SET_NETWORK {} {}", id, field)); !set)
            return fail(set.error());
    }
    const auto invited = commands.order(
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
    // wpa_supplicant forgets a peer after a minute, which typing may take.
    if (const auto found = radio_.peer(sink_.address) ? Result<>() : find(sink_.address); !found)
        return fail(found.error());

    prompter_.step(fmt::format(
        "{} {}{}", sink_.owns_group ? "Joining the group of" : "Pairing with",
        printable(sink_.name), with_pin ? "" : ": accept the connection there if it asks"));
    const bool announce = !with_pin && !sink_.owns_group;
    if (managed_) {
        // Its request is the usual one. Any other has to take its place.
        const auto involved = radio_.involve_manager(sink_.address, cancel_).and_then([&] {
            return announce ? Result<>() : radio_.prepare_group({});
        });
        if (!involved)
            return fail(involved.error());
    }
    // Left to itself, wpa_supplicant skips this where it has ever done it with the same sink, which
    // then shows no prompt. Some owners do not answer, and let us in all the same.
    if (sink_.owns_group && !with_pin) {
        if (const auto proposed = propose(false); !proposed)
            return fail(proposed.error());
    }
    // wpa_supplicant puts the group on the station's channel by itself.
    const std::string request = fmt::format(
        "P2P_CONNECT {} {} persistent {}", sink_.address, *method,
        sink_.owns_group ? "join" : fmt::format("go_intent={} {}", config_.go_intent, kWidth));
    // Many sinks show their prompt only for a provision discovery, which a PIN has had already.
    if (!managed_ || !announce) {
        if (const auto sent = radio_.commands().order(request + (announce ? " provdisc" : ""));
            !sent)
            return fail(sent.error());
    }
    if (sink_.owns_group)
        return await_group(kPairLimit, kBeaconCheckPeriod, [&] { help_join(); });
    return await_group(kPairLimit, kRepeatPeriod,
                       [&] { std::ignore = radio_.commands().order(request); });
}

// Some owners drop their P2P element once their user has accepted. The group's interface ignores
// their beacons from then on, so it is told to associate by the last one that it heard.
void Formation::help_join() {
    auto group = radio_.forming_group();
    if (!group)
        return;
    std::ignore = group->order("BSS_EXPIRE_COUNT 1000");
    const std::string heard = group->ask("BSS " + sink_.interface_address).value_or("");
    const std::string status = group->ask("STATUS").value_or("");
    const std::string_view state = reply_value(status, "wpa_state");
    if (parse_number<int>(reply_value(heard, "age")).value_or(0) < kUnheardLimit.count() ||
        (state != "SCANNING" && state != "DISCONNECTED"))
        return;
    if (!std::exchange(unheard_, true))
        prompter_.step("The sink no longer announces its group: joining it all the same");
    // Once for WPS, and once more with the key.
    if (group->order("SELECT_NETWORK 0"))
        std::ignore = group->order("ROAM " + sink_.interface_address);
}

Result<bool> Formation::propose(bool with_pin) {
    const auto asked = radio_.commands().order(fmt::format("P2P_PROV_DISC {} {}{}", sink_.address,
                                                           with_pin ? "display" : "pbc",
                                                           sink_.owns_group ? " join" : ""));
    if (!asked)
        return fail(asked.error());
    for (const Deadline deadline = radio_.deadline(kProposalLimit);;) {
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
    prompter_.step("Asking the sink to show its PIN");
    const auto agreed = propose(true);
    if (!agreed)
        return fail(agreed.error());
    if (!*agreed)
        return fail("the sink shows no PIN; turn PIN pairing on there, or connect without one",
                    EPROTO);
    return prompter_.ask_pin(cancel_).and_then(parse_pin);
}

Result<Group> Formation::await_group(std::chrono::seconds usual_limit, std::chrono::seconds period,
                                     const std::function<void()>& nudge) {
    const Deadline deadline = radio_.deadline(usual_limit);
    Deadline again = nudge ? Clock::now() + period : deadline;
    for (;;) {
        const auto next = radio_.next_event(std::min(again, deadline), cancel_);
        if (!next)
            return fail(next.error());
        if (!*next && Clock::now() >= deadline)
            return fail(fmt::format("the sink did not accept within {} s; connect again and allow "
                                    "the connection on its screen",
                                    radio_.limit(usual_limit).count()),
                        ETIMEDOUT);
        if (!*next) {
            nudge();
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
            return radio_.await_manager(cancel_)
                .and_then([&] { return radio_.adopt(group); })
                .and_then([&] { return await_sink(group); })
                .map([&] { return group; });
        if (const auto going = check_progress(event); !going)
            return fail(going.error());
    }
}

Result<> Formation::check_progress(const WpaEvent& event) {
    switch (event.kind) {
    case Kind::InvitationAnswered:
        if (event.status == kNotYet) {
            // The sink invites us in turn once its user has agreed.
            prompter_.step("Accept the connection on the sink");
            return radio_.commands().order("P2P_LISTEN");
        }
        return event.status == kSuccess ? Result<>() : explain(event.status);
    case Kind::NegotiationFailed:
        return explain(event.status);
    case Kind::ProvisionFailed:
        // wpa_supplicant calls a refusal of the method status 2.
        return is_sink(event.peer) && event.status == 2 ? explain(kWrongMethod) : Result<>();
    case Kind::WpsFailed:
        if (with_pin_ && event.status == kWrongPassword)
            return fail("the PIN was wrong; connect again and type the one that the sink shows",
                        EKEYREJECTED);
        return {};
    case Kind::FormationFailed:
    case Kind::GroupRemoved:
        if (event.reason == "FREQ_CONFLICT")
            return no_common_channel();
        return fail("the sink agreed, but the group did not form; restart screen mirroring on it",
                    EPROTO);
    default:
        return {};
    }
}

Result<> Formation::await_sink(const Group& group) {
    if (!group.owner)
        return {};
    // At once: the sink asks for an address as soon as it has joined.
    auto serving = radio_.serve_dhcp(group);
    for (const Deadline deadline = radio_.deadline(kJoinLimit);;) {
        const auto next = radio_.next_event(deadline, cancel_);
        if (!next)
            return fail(next.error());
        if (!*next)
            return fail(fmt::format("the sink did not join the group within {} s; restart screen "
                                    "mirroring on it",
                                    radio_.limit(kJoinLimit).count()),
                        ETIMEDOUT);
        const WpaEvent& event = **next;
        if (event.kind == Kind::PeerJoined) {
            if (!event.peer.empty() && !is_sink(event.peer))
                return fail(
                    "another device joined in the sink's place; forget the sink and pair "
                    "with a PIN",
                    EACCES);
            sink_has_address_ = event.peer_has_address;
            return sink_has_address_ ? Result<>() : serving;
        }
        // The first is all that wpa_supplicant says where another program removes the interface.
        if (event.kind == Kind::FormationFailed ||
            (event.kind == Kind::GroupRemoved && event.group.interface == group.interface))
            return check_progress(event);
    }
}

bool Formation::is_sink(const std::string& address) const {
    return !address.empty() && (address == sink_.address || address == sink_.interface_address);
}

}  // namespace castport::link
