// SPDX-License-Identifier: MIT
#include "userspace/lib/session/connection.h"

#include <fcntl.h>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/input/devices.h"
#include "userspace/lib/link/firewall/firewall.h"
#include "userspace/lib/link/listener.h"
#include "userspace/lib/link/route.h"
#include "userspace/lib/session/connection_log.h"
#include "userspace/lib/session/sleep_guard.h"
#include "userspace/lib/session/station.h"

namespace castport::connection {
namespace {

// The link to a sink that connected to our listening socket. The host watches the RTSP socket, and
// there is nothing else to watch.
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
    // A peer can disconnect before it is accepted, and accept() must not block then.
    fcntl(listener.get(), F_SETFL, O_NONBLOCK);
    for (;;) {
        if (wait_for({cancel, listener.get()}).has(cancel))
            return fail("cancelled", ECANCELED);
        auto socket = accept_tcp(listener.get());
        if (socket ? Endpoint::peer(socket->get()).has_value()
                   : socket.error().code != EAGAIN && socket.error().code != ECONNABORTED)
            return socket;
    }
}

// Keeps the session on the interface by which the sink has reached us, unless our routes to the
// sink lead elsewhere.
Result<> bind_to_arrival_interface(int socket) {
    const auto sink = Endpoint::peer(socket);
    if (!sink)
        return {};
    const InterfaceBinding binding =
        link::choose_interface(sink->address).value_or(InterfaceBinding());
    return binding.receives_on_any || binding.index == link::arrival_interface(socket)
               ? binding.apply(socket)
               : Result<>();
}

Outcome stopped(std::string message) {
    return {.cause = Outcome::Cause::Stopped, .message = std::move(message)};
}

// The RTSP connection as the firewall sees it, or nothing if it is not bound to an interface.
std::optional<link::firewall::Path> path_of(int rtsp_socket) {
    const std::string interface = link::interface_name(InterfaceBinding::of(rtsp_socket).index);
    const auto ours = Endpoint::local(rtsp_socket);
    const auto theirs = Endpoint::peer(rtsp_socket);
    if (interface.empty() || !ours || !theirs)
        return std::nullopt;
    return link::firewall::Path{.interface = interface,
                                .ours = ours->address,
                                .theirs = theirs->address,
                                .flows = {{link::firewall::Purpose::Rtsp, ours->port}}};
}

// A kill switch that comes on during a session looks like a sink that has gone out of range.
void name_firewall_rule(Outcome& outcome, const link::firewall::Path& path, int cancel) {
    const auto obstacles = link::firewall::check(path, cancel);
    if (obstacles && !obstacles->empty())
        outcome.message = printable(outcome.message.substr(0, outcome.message.find("; ")) + ": " +
                                    obstacles->front().cause + "; " + obstacles->front().remedy);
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

// Runs a host process from its start to its exit. The caller sets up the link meanwhile.
class Connection {
public:
    Connection(HostProcess& host, bool takes_input, const Listener& listener,
               link::Prompter& prompter, int cancel)
        : host_(host),
          listener_(listener),
          prompter_(prompter),
          cancel_(cancel),
          abort_{cancel, sleep_.fd(), host.exit_fd()} {
        if (takes_input)
            input_.emplace();
    }

    // Readable once a link is no longer needed: the user has cancelled, the system is going to
    // sleep, or the host has exited.
    int abort_fd() const { return abort_.fd(); }

    // Call this before contacting the sink, so that a host that cannot start disturbs no TV.
    Result<> await_ready() {
        while (!ready_ && !host_outcome_)
            dispatch();
        if (host_.ending() || host_outcome_)
            return fail("cancelled", ECANCELED);
        return {};
    }

    // Stops the host because the link could not be set up.
    Outcome abandon(const Error& error) {
        if (error.code != ECANCELED) {
            Outcome failure = Outcome::failure(printable(error.message));
            failure.link_lost = error.code != link::kDeclined;
            stop(failure);
        } else if (!wait_readable(abort_fd(), {})) {
            stop(stopped(printable(error.message)));
        }
        return finish();
    }

    // Returns only after the host has exited, so the host can say goodbye to the sink while the
    // link is still up.
    Outcome stream(link::Link& link, const castport_link_rates& rates, const Sink& sink = {},
                   LiveSettings* live = nullptr) {
        link_ = &link;
        live_ = live;
        Fd rtsp = link.take_rtsp_socket();
        const auto path = path_of(rtsp.get());
        host_.start(std::move(rtsp), rates, sink.name,
                    live != nullptr ? live->for_sink(sink) : LiveSettings::Texts());
        if (const std::string warning = link.channel_warning(); !warning.empty())
            host_.add_detail({"channel", warning});
        Outcome outcome = finish();
        if (outcome.link_lost && path)
            name_firewall_rule(outcome, *path, cancel_);
        return outcome;
    }

private:
    Outcome finish() {
        while (!host_outcome_)
            dispatch();
        // Our reason for stopping the host is reported if the host simply stopped, or if the host
        // failed after a lost link or a failure of ours. Otherwise the host's own reason stands.
        const bool use_our_reason =
            stop_reason_ &&
            (host_outcome_->cause == Outcome::Cause::Stopped ||
             (!host_outcome_->orderly() && (link_lost_ || !stop_reason_->orderly())));
        kLog.debug("the host has exited: {}", host_outcome_->message);
        Outcome outcome = use_our_reason ? *stop_reason_ : *host_outcome_;
        outcome.link_lost |= host_outcome_->link_lost && !outcome.orderly();
        return outcome;
    }

    // Waits once and handles what is ready. Anything else that a running session must watch belongs
    // in this wait.
    void dispatch() {
        const bool running = !host_.ending();
        const int cancel = running ? cancel_ : -1;
        const int sleep = running ? sleep_.fd() : -1;
        const int link = running && link_ != nullptr ? link_->fd() : -1;
        const int input = input_ ? input_->fd() : -1;
        const int changes = running && live_ != nullptr ? live_->fd() : -1;
        const auto ready = wait_for({host_.fd(), cancel, sleep, link, input, changes},
                                    running ? report_data_rate() : kNoDeadline);
        for (const HostEvent& event : host_.dispatch())
            std::visit([this](const auto& e) { handle(e); }, event);
        if (ready.has(input) && input_)
            input_->serve();
        if (live_ != nullptr && ready.has(changes)) {
            for (control::ChangeSetting& change : live_->take())
                host_.change_setting(std::move(change));
        }
        if (ready.has(link))
            check_link();
        if (ready.has(sleep))
            stop(stopped("the system is going to sleep"));
        if (ready.has(cancel))
            stop(stopped("stopped on request"));
    }

    // Gives the host the radio's statistics once a second, and returns when the next report is due.
    // A wired interface has no statistics.
    Deadline report_data_rate() {
        if (link_ == nullptr || link_->interface().empty())
            return kNoDeadline;
        if (std::chrono::steady_clock::now() >= next_report_) {
            next_report_ = deadline_after(std::chrono::seconds(1));
            if (const auto station = link::read_station(link_->interface()))
                host_.update_data_rate(meter_.update(*station));
        }
        return next_report_;
    }

    void check_link() {
        const auto alive = link_->check();
        if (const auto scan_time = link_->take_scan_time())
            host_.report_scan(*scan_time);
        if (alive)
            return;
        const std::string message = printable(alive.error().message);
        const bool closed_normally = alive.error().code == ESHUTDOWN;
        // A sink also closes the link normally after our side has failed, which must not hide the
        // failure.
        if (closed_normally && host_.ending())
            return;
        link_lost_ = true;
        stop({.cause = Outcome::Cause::Status,
              .status = closed_normally ? uint32_t{CASTPORT_STATUS_SINK_DISCONNECT_REQUEST}
                                        : uint32_t{CASTPORT_STATUS_CRITICAL_ERROR},
              .message = message,
              // ENETDOWN means that Wi-Fi was turned off on this machine.
              .link_lost = !closed_normally && !host_.ending() && alive.error().code != ENETDOWN});
    }

    void stop(Outcome reason) {
        kLog.debug("stopping the host: {}", reason.message);
        if (!stop_reason_)
            stop_reason_ = std::move(reason);
        host_.stop();
    }

    void handle(const PhaseEntered& event) {
        ready_ |= event.phase == Phase::Ready;
        if ((event.session_flags & CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH) != 0)
            prompter_.step("Some modes are left out, because the link is too slow for them");
    }
    void handle(const SessionStatus& status) { listener_(status); }
    void handle(const SettingChanged& event) { listener_(event); }
    void handle(const InputArrived& event) {
        if (const auto applied = input_ ? input_->apply(event.to_input()) : Result<>(); !applied) {
            input_.reset();
            host_.add_detail({"input", "off: " + applied.error().message});
        }
    }
    void handle(const Outcome& outcome) { host_outcome_ = outcome; }

    HostProcess& host_;
    const Listener& listener_;
    link::Prompter& prompter_;
    const int cancel_;
    const SleepGuard sleep_;
    const AnyOf abort_;
    link::Link* link_ = nullptr;
    LiveSettings* live_ = nullptr;
    std::optional<input::Devices> input_;  // only if the user has asked for input
    DataRateMeter meter_;
    Deadline next_report_;

    bool ready_ = false;
    bool link_lost_ = false;
    std::optional<Outcome> stop_reason_;  // why we stopped the host
    std::optional<Outcome> host_outcome_;
};

}  // namespace

Outcome connect(TransportSet& transports, const Target& target, const HostOptions& host,
                const Listener& listener, link::Prompter& prompter, int cancel,
                LiveSettings* live) {
    const auto process = launch(host);
    if (!process)
        return Outcome::failure(process.error().message);
    Connection connection(**process, wants_input(host), listener, prompter, cancel);

    prompter.step("Looking for " + printable(target.name_or_address));
    const auto sink = transports.find(target, listener, connection.abort_fd());
    if (!sink)
        return connection.abandon(sink.error());
    listener(SinkChosen{*sink});
    if (!sink->name.empty())
        prompter.step("Found " + sink->to_string());

    const auto linked = connection.await_ready().and_then(
        [&] { return transports.connect(*sink, target, prompter, connection.abort_fd()); });
    if (!linked)
        return connection.abandon(linked.error());
    kLog.debug("the link is up, on interface '{}'", linked->link->interface());
    listener(LinkUp{linked->sink, linked->transport});
    prompter.step("Agreeing on a video format with the TV");
    return connection.stream(*linked->link, {}, linked->sink, live);
}

Outcome listen(const Endpoint& local, uint64_t link_bit_rate, const HostOptions& host,
               const Listener& listener, link::Prompter& prompter, int cancel) {
    auto server = listen_tcp(local);
    if (!server)
        return Outcome::failure(server.error().message);
    const auto process = launch(host);
    if (!process)
        return Outcome::failure(process.error().message);
    Connection connection(**process, wants_input(host), listener, prompter, cancel);

    auto socket = connection.await_ready().and_then([&] {
        prompter.step("Listening on " + Endpoint::local(server->get()).value_or(local).to_string());
        return accept_sink(*server, connection.abort_fd());
    });
    // From here on, any other peer is refused.
    server->reset();
    if (!socket)
        return connection.abandon(socket.error());
    if (const auto bound = bind_to_arrival_interface(socket->get()); !bound)
        return connection.abandon(bound.error());
    prompter.step("TV connected from " + Endpoint::peer(socket->get()).value_or(Endpoint()).host());
    AcceptedLink link(std::move(*socket));
    return connection.stream(link, {.current_bit_rate = link_bit_rate});
}

}  // namespace castport::connection
