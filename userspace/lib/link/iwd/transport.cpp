// SPDX-License-Identifier: MIT
#include <net/if.h>

#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/pairings.h"
#include "userspace/lib/link/iwd/formation.h"
#include "userspace/lib/link/iwd/iwd.h"
#include "userspace/lib/link/iwd/routes.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/nl80211.h"

namespace castport::link {
namespace {

class IwdLink : public Link {
public:
    IwdLink(std::unique_ptr<iwd::Device> device, iwd::Group group, iwd::RouteGuard routes)
        : device_(std::move(device)),
          group_(std::move(group)),
          routes_(std::move(routes)),
          ready_{device_->bus().fd(), routes_.fd()} {}

    Result<> accept_sink(Listener& listener, int cancel) {
        const auto watch = [&](Deadline deadline, int wake_fd) -> Result<> {
            if (wait_for({cancel, wake_fd, fd()}, deadline).has(cancel))
                return fail("cancelled", ECANCELED);
            return check();
        };
        const auto limit = device_->limit(kRtspLimit);
        auto rtsp =
            await_rtsp(listener, {group_.sink, group_.interface}, deadline_after(limit), watch);
        if (!rtsp)
            return fail(rtsp.error());
        if (!*rtsp)
            return fail(
                rtsp_timeout(limit, listener.port(), {group_.sink, group_.interface}, cancel));
        rtsp_ = std::move(*rtsp);
        return {};
    }

    Fd take_rtsp_socket() override { return std::move(rtsp_); }
    std::string interface() const override { return group_.interface; }
    int fd() const override { return ready_.fd(); }

    Result<> check() override {
        if (state_)
            state_ =
                routes_.check()
                    .and_then([&] { return device_->bus().read(); })
                    .and_then([&](const iwd::Bus::Events& events) {
                        return events.changed ? iwd::check_group(*device_, group_) : Result<>();
                    });
        return state_;
    }

private:
    std::unique_ptr<iwd::Device> device_;
    iwd::Group group_;
    iwd::RouteGuard routes_;
    AnyOf ready_;
    Fd rtsp_;
    Result<> state_;
};

// Makes the group that iwd has configured carry the session and nothing else.
Result<iwd::RouteGuard> confine_group(const iwd::Group& group) {
    disable_ipv6(group.interface);
    if (const auto done = disable_power_saving(group.interface); !done)
        kLog.debug("power saving stays on: {}", done.error().message);
    const auto usable = group.owner ? Result<>() : check_assigned(group.interface, group.sink);
    return usable.and_then([&] {
        return iwd::RouteGuard::start(if_nametoindex(group.interface.c_str()), group.sink);
    });
}

class IwdTransport : public Transport {
public:
    explicit IwdTransport(DirectConfig config) : config_(std::move(config)) {}

    Result<> scan(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                  int cancel) override {
        // iwd cannot use these pairings, but a person must be able to see them to forget them.
        const Pairings pairings = load_pairings(config_.state_folder).value_or(Pairings());
        const auto device = iwd::Device::claim(config_, config_.rtsp_port);
        if (!device)
            return fail(device.error());
        ScanFilter filter(found);
        return (*device)->search(deadline_after(duration), cancel, [&](const iwd::Peer& peer) {
            return !peer.is_sink || filter.report({.address = peer.address,
                                                   .name = peer.name,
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
        auto device = iwd::Device::claim(config_, listener->port());
        if (!device)
            return fail(device.error());
        const auto group = iwd::form_group(**device, *address, options, prompter, cancel);
        if (!group)
            return fail(group.error());
        auto routes = confine_group(*group);
        if (!routes)
            return fail(routes.error());

        prompter.step(describe_link(read_frequency_mhz(group->interface)));
        auto link = std::make_unique<IwdLink>(std::move(*device), *group, std::move(*routes));
        if (const auto accepted = link->accept_sink(*listener, cancel); !accepted)
            return fail(accepted.error());
        return link;
    }

    Result<> recover() override { return iwd::Device::recover(config_); }

private:
    DirectConfig config_;
};

}  // namespace

Result<IwdState> inspect_iwd(const DirectConfig& config) {
    return iwd::Bus::open(config).and_then([](const auto& bus) { return bus->state(); });
}

std::unique_ptr<Transport> make_iwd_transport(const DirectConfig& config) {
    return std::make_unique<IwdTransport>(config);
}

}  // namespace castport::link
