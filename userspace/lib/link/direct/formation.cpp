// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/formation.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/p2p.h"
#include "userspace/lib/link/pin.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Kind = WpaEvent::Kind;

constexpr auto kProvisionLimit = 15s;
// Push-button pairing goes on without an answer, so this time is not a limit to be scaled.
constexpr auto kButtonProvisionTime = 5s;
constexpr auto kResumeLimit = 30s;
constexpr auto kJoinLimit = 20s;
// A sink may defer our request while it asks its user, and then never tell us that the user
// declined. So the request is repeated.
constexpr auto kRepeatPeriod = 10s;
constexpr auto kBeaconCheckPeriod = 1s;
constexpr auto kBusyLimit = 2s;
constexpr auto kBusyRetryPeriod = 100ms;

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
// wpa_supplicant's own status for a provision discovery whose method the sink refuses.
constexpr int kProvisionRefused = 2;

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
            "the TV and this computer both insist on leading the Wi-Fi Direct link; set go-intent "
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

Result<Group> Formation::run(const std::string& address, const ConnectOptions& options) {
    const auto pairings = load_pairings(config_.state_folder);
    if (!pairings)
        return fail(pairings.error());
    const auto known = pairings->find(address);
    const bool paired = known != pairings->end();
    if (paired)
        group_mhz_ = known->second.group_mhz;
    prompter_.step("Looking for the TV");
    if (const auto found = find(address); !found)
        return fail(found.error());

    kLog.debug("sink {}: button={} display={} owns_group={} paired={}", address, sink_.has_button,
               sink_.has_display, sink_.owns_group, paired);
    if (paired && !options.use_pin) {
        prompter_.step("Reconnecting to " + printable(sink_.name));
        auto group = on_best_channel([&](int mhz) { return resume(known->second, mhz); });
        if (group && group_mhz_ != known->second.group_mhz)
            remember(known->second);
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
    if (const auto pairing = Pairing::of(*group, sink_.name); pairing || paired)
        remember(pairing);
    return group;
}

void Formation::remember(std::optional<Pairing> pairing) {
    if (pairing)
        pairing->group_mhz = group_mhz_;
    if (const auto kept = store_pairing(config_.state_folder, sink_.address, pairing); !kept)
        prompter_.step("The pairing will not be remembered: " + printable(kept.error().message));
}

Result<> Formation::find(const std::string& address) {
    std::optional<Peer> found;
    const auto seen = [&](const Peer& peer) {
        if (peer.address == address)
            found = peer;
        return !found || !found->display;
    };
    auto searched = search(radio_, radio_.deadline(kFindLimit), cancel_, seen, group_mhz_);
    if (!searched)
        return searched;
    if (!found)
        return fail(sink_not_found(radio_.limit(kFindLimit)));
    if (auto usable = check_display(found->display); !usable)
        return usable;
    sink_ = *found;
    return {};
}

// A radio that serves two channels spends half of its time on each. wpa_supplicant insists on the
// station's channel only if the radio cannot serve two.
Result<Group> Formation::on_best_channel(const std::function<Result<Group>(int)>& attempt) {
    const int station_mhz = radio_.device().station().frequency_mhz;
    // A group that is running has its channel already.
    const int first_mhz = sink_.owns_group ? 0 : station_mhz;
    auto group = attempt(first_mhz);
    if (!group && first_mhz > 0 &&
        (group.error().code == ENETUNREACH || group.error().code == EBUSY)) {
        kLog.debug("no group on {} MHz: {}", first_mhz, group.error().message);
        group = attempt(0);
    }
    if (!group)
        return group;
    group_mhz_ = sink_.owns_group ? group->frequency_mhz : 0;
    if (station_mhz > 0 && group->frequency_mhz > 0 && group->frequency_mhz != station_mhz) {
        channel_warning_ = fmt::format(
            "The TV is on {} MHz and the Wi-Fi network is on {} MHz. They take turns on the radio, "
            "so the picture may stutter",
            group->frequency_mhz, station_mhz);
        prompter_.step(channel_warning_);
    }
    return group;
}

Result<Group> Formation::resume(const Pairing& pairing, int frequency_mhz) {
    if (const auto prepared = radio_.prepare_group_with(sink_.address, cancel_); !prepared)
        return fail(prepared.error());
    const auto invited = radio_.device().invite(sink_.address, pairing, frequency_mhz);
    // wpa_supplicant does not say why it refuses to invite. The channel is the likely cause.
    if (!invited && invited.error().code == EINVAL)
        return frequency_mhz > 0 ? no_common_channel() : explain(kUnknownGroup);
    return invited.and_then([&] { return await_group(kResumeLimit); });
}

Result<Group> Formation::pair(bool with_pin) {
    with_pin_ = with_pin;
    const auto pin = with_pin ? obtain_pin() : std::string();
    if (!pin)
        return fail(pin.error());
    // wpa_supplicant forgets a peer after a minute, and typing the PIN may take that long.
    if (const auto found = radio_.device().peer(sink_.address) ? Result<>() : find(sink_.address);
        !found)
        return fail(found.error());

    prompter_.step(fmt::format("{} {}{}", sink_.owns_group ? "Joining" : "Pairing with",
                               printable(sink_.name),
                               with_pin ? "" : ". If the TV asks, accept the connection"));
    return on_best_channel([&](int mhz) { return request_pairing(*pin, mhz); });
}

Result<Group> Formation::request_pairing(const std::string& pin, int frequency_mhz) {
    if (const auto prepared = radio_.prepare_group_with(sink_.address, cancel_); !prepared)
        return fail(prepared.error());
    // Many sinks show their prompt only after a provision discovery. Some do not answer it but
    // still pair. Pairing by PIN has sent one already.
    if (pin.empty()) {
        const auto provision = discover_provision(false);
        if (!provision)
            return fail(provision.error());
        if (*provision == Provision::Refused)
            return explain(kWrongMethod);
    }
    const P2pDevice::Pair request{.peer = sink_.address,
                                  .pin = pin,
                                  .join = sink_.owns_group,
                                  .go_intent = config_.go_intent,
                                  .frequency_mhz = frequency_mhz};
    if (const auto sent = send_when_free([&] { return radio_.device().pair(request); }); !sent)
        return fail(sent.error());
    if (sink_.owns_group)
        return await_group(kPairLimit, kBeaconCheckPeriod, [&] { force_association(); });
    return await_group(kPairLimit, kRepeatPeriod,
                       [&] { std::ignore = radio_.device().pair(request); });
}

// Some owners drop the P2P element from their beacons once their user has accepted.
void Formation::force_association() {
    const std::string interface = radio_.forming_interface();
    if (!interface.empty() && radio_.device().join_hidden_owner(interface, sink_) &&
        !std::exchange(owner_is_hidden_, true))
        prompter_.step("The TV no longer announces itself. Trying to join anyway");
}

// wpa_supplicant refuses a request while another frame is waiting to be sent, such as its answer to
// a request from the sink.
Result<> Formation::send_when_free(const std::function<Result<>()>& request) {
    for (const Deadline deadline = radio_.deadline(kBusyLimit);;) {
        auto sent = request();
        if (sent || sent.error().code != EINVAL || Clock::now() >= deadline)
            return sent;
        if (wait_readable(cancel_, kBusyRetryPeriod))
            return fail("cancelled", ECANCELED);
    }
}

Result<Formation::Provision> Formation::discover_provision(bool with_pin) {
    const auto asked =
        send_when_free([&] { return radio_.device().request_provision(sink_, with_pin); });
    if (!asked)
        return fail(asked.error());
    const Deadline deadline =
        with_pin ? radio_.deadline(kProvisionLimit) : deadline_after(kButtonProvisionTime);
    for (;;) {
        const auto next = radio_.next_event(deadline, cancel_);
        if (!next)
            return fail(next.error());
        if (!*next)
            return Provision::Unanswered;
        const WpaEvent& event = **next;
        if (event.kind == Kind::ProvisionFailed && is_sink(event.peer))
            return event.status == kProvisionRefused ? Provision::Refused : Provision::Unanswered;
        if (event.kind == (with_pin ? Kind::EnterPin : Kind::ButtonAnswered) && is_sink(event.peer))
            return Provision::Agreed;
    }
}

Result<std::string> Formation::obtain_pin() {
    prompter_.step("Asking the TV to show its PIN");
    // This also ends an earlier attempt, which would hold up the request.
    const auto provision =
        radio_.prepare_group({}).and_then([&] { return discover_provision(true); });
    if (!provision)
        return fail(provision.error());
    if (*provision != Provision::Agreed)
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
            return radio_.device().listen();
        }
        return event.status == kSuccess ? Result<>() : explain(event.status);
    case Kind::NegotiationFailed:
        return explain(event.status);
    case Kind::ProvisionFailed:
        return is_sink(event.peer) && event.status == kProvisionRefused ? explain(kWrongMethod)
                                                                        : Result<>();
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
            "the TV accepted, but the Wi-Fi Direct link did not come up; restart screen mirroring "
            "on "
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
            return fail(fmt::format("the TV did not join within {} s; restart screen "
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
            sink_has_address_ = event.peer_has_address.value_or(true);
            return event.peer_has_address.value_or(false) ? Result<>() : serving;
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
