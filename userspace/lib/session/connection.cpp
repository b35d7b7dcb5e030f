// SPDX-License-Identifier: MIT
#include "userspace/lib/session/connection.h"

#include <fcntl.h>
#include <poll.h>

#include <array>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/input/devices.h"
#include "userspace/lib/session/sleep_guard.h"
#include "userspace/lib/session/station.h"

namespace castport::connection {
namespace {

// A sink that came by itself: there is nothing to watch but its socket, and the host does that.
class AcceptedLink final : public link::Link {
public:
    explicit AcceptedLink(Fd socket) : socket_(std::move(socket)) {}

    Fd take_rtsp_socket() override { return std::move(socket_); }
    std::string interface() const override { return {}; }
    int fd() const override { return -1; }
    Result<> check() override { return {}; }

private:
    Fd socket_;
};

Result<Fd> accept_sink(const Fd& listener, int cancel) {
    // A peer can be gone again by the time that it is accepted.
    fcntl(listener.get(), F_SETFL, O_NONBLOCK);
    for (;;) {
        std::array<pollfd, 2> fds{{{cancel, POLLIN}, {listener.get(), POLLIN}}};
        poll(fds.data(), fds.size(), -1);
        if (fds[0].revents != 0)
            return fail("cancelled", ECANCELED);
        auto socket = accept_tcp(listener.get());
        if (socket ? Endpoint::peer(socket->get()).has_value()
                   : socket.error().code != EAGAIN && socket.error().code != ECONNABORTED)
            return socket;
    }
}

Outcome stopped(std::string message) {
    return {.cause = Outcome::Cause::Stopped, .message = std::move(message)};
}

bool wants_input(const HostOptions& host) {
    const auto setting = host.settings.find("input");
    return setting != host.settings.end() && setting->second == "true";
}

Result<std::unique_ptr<HostProcess>> launch(const HostOptions& host) {
    return (wants_input(host) ? input::Devices::check() : Result<>()).and_then([&] {
        return HostProcess::launch(host);
    });
}

// Sees a host through its life, while the caller gets it a link.
class Session final : public link::Prompter {
public:
    Session(HostProcess& host, bool takes_input, Observer& observer, int cancel)
        : host_(host),
          observer_(observer),
          cancel_(cancel),
          giving_up_{cancel, sleep_.fd(), host.exit_fd()} {
        if (takes_input)
            input_.emplace();
    }

    void step(const std::string& text) override { observer_.step(text); }
    Result<std::string> ask_pin(int cancel) override { return observer_.await_pin(cancel); }

    // Readable once a link is of no more use.
    int giving_up_fd() const { return giving_up_.fd(); }

    // No sink is troubled for a host that cannot start.
    Result<> await_ready() {
        while (!ready_ && !outcome_)
            turn();
        if (host_.ending() || outcome_)
            return fail("cancelled", ECANCELED);
        return {};
    }

    // There will be no link.
    Outcome abandon(const Error& error) {
        if (error.code != ECANCELED) {
            Outcome failure = Outcome::failure(printable(error.message));
            failure.link_lost = error.code != link::kDeclined;
            stop(failure);
        } else if (!wait_readable(giving_up_fd(), {})) {
            stop(stopped(printable(error.message)));
        }
        return finish();
    }

    // The host is gone when this returns, so the sink has been told while the link still stood.
    Outcome stream(link::Link& link, const castport_link_rates& rates,
                   const std::string& sink_name) {
        link_ = &link;
        host_.start(link.take_rtsp_socket(), rates, sink_name);
        return finish();
    }

private:
    Outcome finish() {
        while (!outcome_)
            turn();
        // An orderly cause of the host's own came before ours; so did a failure to stop.
        const bool ours = outcome_->cause == Outcome::Cause::Stopped ||
                          (!outcome_->orderly() && cause_ && (link_lost_ || !cause_->orderly()));
        Outcome outcome = cause_ && ours ? *cause_ : *outcome_;
        outcome.link_lost |= outcome_->link_lost && !outcome.orderly();
        return outcome;
    }

    // Whatever else a session must watch, or feed to its host as it runs, joins this wait.
    void turn() {
        enum { Host, Cancel, Sleep, Link, Input };
        const bool watching = !host_.ending();
        std::array<pollfd, 5> fds{{{host_.fd(), POLLIN},
                                   {watching ? cancel_ : -1, POLLIN},
                                   {watching ? sleep_.fd() : -1, POLLIN},
                                   {watching && link_ != nullptr ? link_->fd() : -1, POLLIN},
                                   {input_ ? input_->fd() : -1, POLLIN}}};
        poll(fds.data(), fds.size(), watching ? feed_data_rate() : -1);
        for (const HostEvent& event : host_.dispatch())
            std::visit([this](const auto& e) { handle(e); }, event);
        if (fds[Input].revents != 0 && input_)
            input_->serve();
        if (fds[Link].revents != 0)
            check_link();
        if (fds[Sleep].revents != 0)
            stop(stopped("the system is going to sleep"));
        if (fds[Cancel].revents != 0)
            stop(stopped("stopped on request"));
    }

    // Returns the milliseconds until it is due again. A wired link has no station.
    int feed_data_rate() {
        if (link_ == nullptr || link_->interface().empty())
            return -1;
        const auto now = std::chrono::steady_clock::now();
        if (now >= feed_at_) {
            feed_at_ = now + std::chrono::seconds(1);
            if (const auto station = link::read_station(link_->interface()))
                host_.update_data_rate(station_.update(*station));
        }
        return static_cast<int>(
            std::chrono::ceil<std::chrono::milliseconds>(feed_at_ - now).count());
    }

    void check_link() {
        const auto alive = link_->check();
        if (alive)
            return;
        const std::string message = printable(alive.error().message);
        const bool in_order = alive.error().code == ESHUTDOWN;
        // A sink also leaves in order when our side has failed.
        if (in_order && host_.ending())
            return;
        link_lost_ = true;
        stop({.cause = Outcome::Cause::Status,
              .status = in_order ? uint32_t{CASTPORT_STATUS_SINK_DISCONNECT_REQUEST}
                                 : uint32_t{CASTPORT_STATUS_CRITICAL_ERROR},
              .message = message,
              // ENETDOWN means that Wi-Fi was turned off on this machine.
              .link_lost = !in_order && !host_.ending() && alive.error().code != ENETDOWN});
    }

    void stop(Outcome cause) {
        if (!cause_)
            cause_ = std::move(cause);
        host_.stop();
    }

    void handle(const PhaseEntered& event) {
        ready_ |= event.phase == Phase::Ready;
        if ((event.session_flags & CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH) != 0)
            observer_.step("Some modes are left out, since the link is too slow for them");
    }
    void handle(const SessionStatus& status) {
        const SessionStatus before = std::exchange(status_, status);
        for (const Detail& detail : status.details_changed_since(before))
            observer_.detail_changed(detail);
        if (status.waiting_for_monitor && !before.waiting_for_monitor)
            observer_.started_without_monitor();
        if (status.monitor || before.monitor)
            observer_.monitor_changed(
                {status.monitor, status.modes, status.monitor && before.monitor});
    }
    void handle(const InputArrived& event) {
        if (const auto applied = input_ ? input_->apply(event.to_input()) : Result<>(); !applied) {
            input_.reset();
            observer_.detail_changed({"input", "off: " + applied.error().message});
        }
    }
    void handle(const Outcome& outcome) { outcome_ = outcome; }

    HostProcess& host_;
    Observer& observer_;
    const int cancel_;
    const SleepGuard sleep_;
    const AnyOf giving_up_;
    link::Link* link_ = nullptr;
    std::optional<input::Devices> input_;  // only where the user has asked for input
    SessionStatus status_;
    StationWatch station_;
    std::chrono::steady_clock::time_point feed_at_;

    bool ready_ = false;
    bool link_lost_ = false;
    std::optional<Outcome> cause_;    // why we stopped the host
    std::optional<Outcome> outcome_;  // what the host says
};

}  // namespace

Outcome connect(TransportSet& ways, const Target& target, const HostOptions& host,
                Observer& observer, int cancel) {
    const auto process = launch(host);
    if (!process)
        return Outcome::failure(process.error().message);
    Session session(**process, wants_input(host), observer, cancel);

    observer.step("Looking for " + printable(target.name_or_address));
    const auto sink = ways.find(
        target, [&](const auto& sinks) { observer.sinks_changed(sinks); }, session.giving_up_fd());
    if (!sink)
        return session.abandon(sink.error());
    observer.chosen(*sink);
    if (!sink->name.empty())
        observer.step("Found " + sink->to_string());

    const auto reached = session.await_ready().and_then(
        [&] { return ways.connect(*sink, target, session, session.giving_up_fd()); });
    if (!reached)
        return session.abandon(reached.error());
    observer.linked(reached->sink, reached->way);
    observer.step("Agreeing on a format");
    return session.stream(*reached->link, {}, reached->sink.name);
}

Outcome listen(const Endpoint& local, uint64_t link_bit_rate, const HostOptions& host,
               Observer& observer, int cancel) {
    auto listener = listen_tcp(local);
    if (!listener)
        return Outcome::failure(listener.error().message);
    const auto process = launch(host);
    if (!process)
        return Outcome::failure(process.error().message);
    Session session(**process, wants_input(host), observer, cancel);

    auto socket = session.await_ready().and_then([&] {
        observer.step("Listening on " +
                      Endpoint::local(listener->get()).value_or(local).to_string());
        return accept_sink(*listener, session.giving_up_fd());
    });
    // From here on, any other peer is refused.
    listener->reset();
    if (!socket)
        return session.abandon(socket.error());
    observer.step("Sink connected from " +
                  Endpoint::peer(socket->get()).value_or(Endpoint()).host());
    AcceptedLink link(std::move(*socket));
    return session.stream(link, {.current_bit_rate = link_bit_rate}, {});
}

}  // namespace castport::connection
