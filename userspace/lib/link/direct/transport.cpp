// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/direct.h"

#include <fmt/format.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/direct/formation.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/listener.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/p2p.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// A client that misses our beacons for a moment leaves the group, and joins it again by itself.
constexpr auto kRejoinLimit = 10s;

// Follows a group's events, and gives a sink that has left some time to join again.
class Membership {
public:
    Result<> follow(const Group& group, const WpaEvent& event) {
        if (event.kind == WpaEvent::Kind::PeerJoined)
            departure_.reset();
        Result<> state = check_group(group, event);
        if (state || event.kind != WpaEvent::Kind::PeerLeft)
            return state;
        if (!departure_) {
            kLog.debug("the sink left the group, and has {} s to rejoin", kRejoinLimit.count());
            departure_ = {state.error(), Clock::now() + kRejoinLimit};
        }
        return {};
    }

    Deadline deadline() const { return departure_ ? departure_->rejoin_by : kNoDeadline; }

    Result<> check() const {
        if (departure_ && Clock::now() >= departure_->rejoin_by)
            return fail(departure_->error);
        return {};
    }

private:
    struct Departure {
        Error error;
        Deadline rejoin_by;
    };

    std::optional<Departure> departure_;
};

class DirectLink : public Link {
public:
    DirectLink(std::unique_ptr<Radio> radio, Group group, Membership membership, Fd rtsp,
               std::string channel_warning)
        : radio_(std::move(radio)),
          group_(std::move(group)),
          membership_(std::move(membership)),
          rtsp_(std::move(rtsp)),
          channel_warning_(std::move(channel_warning)) {}

    Result<> watch() {
        const itimerspec each_second{.it_interval = {.tv_sec = 1}, .it_value = {.tv_sec = 1}};
        timer_.reset(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK));
        ready_.reset(epoll_create1(EPOLL_CLOEXEC));
        epoll_event readable{.events = EPOLLIN};
        if (!timer_ || !ready_ || timerfd_settime(timer_.get(), 0, &each_second, nullptr) < 0 ||
            epoll_ctl(ready_.get(), EPOLL_CTL_ADD, timer_.get(), &readable) < 0 ||
            epoll_ctl(ready_.get(), EPOLL_CTL_ADD, radio_->device().fd(), &readable) < 0 ||
            (radio_->scans_fd() >= 0 &&
             epoll_ctl(ready_.get(), EPOLL_CTL_ADD, radio_->scans_fd(), &readable) < 0))
            return fail_errno("cannot watch the link");
        return {};
    }

    Fd take_rtsp_socket() override { return std::move(rtsp_); }
    std::string interface() const override { return group_.interface; }
    int fd() const override { return ready_.get(); }
    std::string channel_warning() const override { return channel_warning_; }
    std::optional<std::chrono::milliseconds> take_scan_time() override {
        return std::exchange(scan_time_, std::nullopt);
    }

    Result<> check() override {
        uint64_t ticks = 0;
        const bool due = read(timer_.get(), &ticks, sizeof ticks) > 0;
        if (const auto scan_time = radio_->abort_background_scan())
            scan_time_ = scan_time;
        while (state_) {
            const auto event = radio_->device().take_event();
            if (event && !*event)
                break;
            state_ = event ? membership_.follow(group_, **event) : fail(event.error());
        }
        if (state_)
            state_ = membership_.check();
        if (state_ && due)
            state_ = radio_->device().probe();
        return state_;
    }

private:
    std::unique_ptr<Radio> radio_;
    Group group_;
    Membership membership_;
    Fd rtsp_;
    std::string channel_warning_;
    std::optional<std::chrono::milliseconds> scan_time_;
    Fd timer_;
    Fd ready_;
    Result<> state_;
};

// Gives the most likely reason why a sink that has joined the group has not opened RTSP.
Error explain_rtsp_timeout(Radio& radio, const Listener::Peer& sink, uint16_t port, bool owner,
                           bool sink_has_address, int cancel) {
    const auto limit = radio.limit(kRtspLimit);
    auto& dhcp = radio.dhcp();
    const auto running = dhcp ? dhcp->read().and_then([&] { return dhcp->read(); }) : Result<>();
    if (!running && !sink_has_address)
        return running.error();
    const bool unserved = dhcp && owner && !dhcp->has_leased();
    if (unserved && !sink_has_address)
        return dhcp_timeout(limit, port, sink, cancel);
    // A sink may ignore the address from the handshake, and ask for one by DHCP.
    return rtsp_timeout(limit, port, sink, cancel, unserved);
}

Result<Fd> accept_sink(Radio& radio, Listener& listener, const Group& group, Membership& membership,
                       in_addr sink, bool sink_has_address, int cancel) {
    const auto watch = [&](Deadline deadline, int wake_fd) {
        return radio.next_event(std::min(deadline, membership.deadline()), cancel, wake_fd)
            .and_then([&](const auto& event) {
                return event ? membership.follow(group, *event) : membership.check();
            });
    };
    auto rtsp = await_rtsp(listener, {sink, group.interface}, radio.deadline(kRtspLimit), watch);
    if (rtsp && !*rtsp)
        return fail(explain_rtsp_timeout(radio, {sink, group.interface}, listener.port(),
                                         group.owner, sink_has_address, cancel));
    return rtsp;
}

class DirectTransport : public Transport {
public:
    explicit DirectTransport(DirectConfig config) : config_(std::move(config)) {}

    Result<> scan(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                  int cancel) override {
        // A damaged pairings file must not hide sinks. The operations that need its keys report the
        // damage.
        const Pairings pairings = load_pairings(config_.state_folder).value_or(Pairings());
        const auto radio = Radio::claim(config_, {.rtsp_port = config_.rtsp_port});
        if (!radio)
            return fail(radio.error());
        ScanFilter filter(found);
        return search(**radio, Clock::now() + duration, cancel, [&](const Peer& peer) {
            if (!peer.display || !peer.display->shows_video())
                return true;
            return filter.report({.address = peer.address,
                                  .name = peer.name,
                                  .busy = !peer.display->available,
                                  .paired = pairings.contains(peer.address),
                                  .signal_dbm = peer.signal_dbm});
        });
    }

    Result<std::unique_ptr<Link>> connect(const Sink& sink, const ConnectOptions& options,
                                          Prompter& prompter, int cancel) override {
        const auto address = parse_device_address(sink.address);
        if (!address)
            return fail(address.error());
        auto listener = Listener::open(config_.rtsp_port);
        if (!listener)
            return fail(listener.error());
        auto claimed = Radio::claim(config_, {.rtsp_port = listener->port()});
        if (!claimed)
            return fail(claimed.error());
        Radio& radio = **claimed;

        Formation formation(radio, config_, prompter, cancel);
        const auto group = formation.run(*address, options);
        if (!group)
            return fail(group.error());

        if (!group->owner && !group->allocated)
            prompter.step("Asking the TV for an IP address");
        const auto addresses =
            group->owner ? radio.owner_addresses() : radio.obtain_address(*group, cancel);
        if (!addresses)
            return fail(addresses.error());

        prompter.step(describe_link(group->frequency_mhz));
        Membership membership;
        auto rtsp = accept_sink(radio, *listener, *group, membership, addresses->theirs,
                                !group->owner || formation.sink_has_address(), cancel);
        if (!rtsp)
            return fail(rtsp.error());
        auto link = std::make_unique<DirectLink>(std::move(*claimed), *group, std::move(membership),
                                                 std::move(*rtsp), formation.channel_warning());
        if (const auto watching = link->watch(); !watching)
            return fail(watching.error());
        return link;
    }

    Result<> recover() override { return undo_abandoned_changes(config_); }

    Result<std::vector<Sink>> list_pairings() const override {
        const auto pairings = load_pairings(config_.state_folder);
        if (!pairings)
            return fail(pairings.error());
        std::vector<Sink> sinks;
        for (const auto& [address, pairing] : *pairings)
            sinks.push_back({.address = address, .name = pairing.name, .paired = true});
        return sinks;
    }

    Result<> forget(const std::string& address) override {
        const auto pairings = load_pairings(config_.state_folder);
        if (!pairings)
            return fail(pairings.error());
        if (!pairings->contains(parse_mac(address)))
            return fail(fmt::format("there is no pairing with '{}'", printable(address)), ENOENT);
        return store_pairing(config_.state_folder, parse_mac(address), std::nullopt);
    }

private:
    DirectConfig config_;
};

}  // namespace

std::unique_ptr<Transport> make_direct_transport(DirectConfig config) {
    return std::make_unique<DirectTransport>(std::move(config));
}

}  // namespace castport::link
