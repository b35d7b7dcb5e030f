// SPDX-License-Identifier: MIT
#include "userspace/cli/cast.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "userspace/host/launcher.h"
#include "userspace/host/sleep_guard.h"
#include "userspace/os/socket.h"

namespace castport {
namespace {

// A reader that has gone is no reason to end the session.
void say(const std::string& line) {
    write_all(STDOUT_FILENO, line + "\n");
}

Result<Fd> catch_stop_signals() {
    std::signal(SIGPIPE, SIG_IGN);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    Fd fd(signalfd(-1, &signals, SFD_CLOEXEC));
    if (!fd)
        return fail_errno("cannot watch for signals");
    return fd;
}

HostOptions host_options(const CastOptions& options) {
    const bool verbose = options.verbose || std::getenv("GST_DEBUG") != nullptr;
    return {.source = options.source,
            .node = options.device.empty() ? kDefaultControlNode : options.device,
            .driver = options.driver,
            .settings = options.settings,
            .trace_path = options.trace,
            .log_fd = verbose ? STDERR_FILENO : -1};
}

class Cast {
public:
    Cast(HostProcess& host, Fd listener, Fd signals, uint64_t link_bit_rate)
        : host_(host),
          listener_(std::move(listener)),
          signals_(std::move(signals)),
          link_bit_rate_(link_bit_rate) {
        // A peer can be gone again by the time that it is accepted.
        fcntl(listener_.get(), F_SETFL, O_NONBLOCK);
    }

    Result<> run() {
        while (!result_) {
            std::array<pollfd, 4> fds{{{host_.fd(), POLLIN},
                                       {signals_.get(), POLLIN},
                                       {ready_ ? listener_.get() : -1, POLLIN},
                                       {signals_ ? sleep_guard_.fd() : -1, POLLIN}}};
            if (TEMP_FAILURE_RETRY(poll(fds.data(), fds.size(), -1)) < 0)
                return fail_errno("cannot wait for the session");
            if (fds[3].revents != 0)
                say("The system is going to sleep");
            if (fds[1].revents != 0 || fds[3].revents != 0) {
                signals_.reset();
                listener_.reset();
                host_.stop();
            } else if (fds[2].revents != 0) {
                if (auto accepted = accept_sink(); !accepted)
                    return accepted;
            }
            for (const HostEvent& event : host_.dispatch())
                std::visit([this](const auto& e) { handle(e); }, event);
        }
        return *result_;
    }

private:
    Result<> accept_sink() {
        auto connection = accept_tcp(listener_.get());
        if (!connection && connection.error().code != EAGAIN &&
            connection.error().code != ECONNABORTED)
            return fail(connection.error());
        const auto peer =
            connection.and_then([](const Fd& fd) { return Endpoint::peer(fd.get()); });
        if (!peer)
            return {};
        // From here on, any other peer is refused.
        listener_.reset();
        say("Sink connected from " + peer->host());
        host_.start(std::move(*connection), {.current_bit_rate = link_bit_rate_});
        return {};
    }

    void handle(const PhaseEntered& event) {
        if (event.phase == Phase::Ready) {
            ready_ = true;
            if (const auto local = Endpoint::local(listener_.get()))
                say("Listening on " + local->to_string());
        }
        if ((event.session_flags & CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH) != 0)
            say("Some modes are left out, since the link is too slow for them");
    }

    static void handle(const DetailChanged& event) { say(event.name + ": " + event.value); }

    static void handle(const MonitorChanged& event) {
        say(event.connected ? "Monitor plugged in" : "Monitor unplugged");
    }

    void handle(const Outcome& outcome) {
        if (outcome.orderly())
            say("Session ended: " + outcome.message);
        result_ = outcome.orderly() ? Result<>() : fail(outcome.message);
    }

    HostProcess& host_;
    Fd listener_;
    Fd signals_;
    const SleepGuard sleep_guard_;
    const uint64_t link_bit_rate_;
    bool ready_ = false;
    std::optional<Result<>> result_;
};

}  // namespace

Result<> cast(const CastOptions& options) {
    auto signals = catch_stop_signals();
    if (!signals)
        return fail(signals.error());
    auto listener = Endpoint::parse(options.listen).and_then(listen_tcp);
    if (!listener)
        return fail(listener.error());
    const auto host = HostProcess::launch(host_options(options));
    if (!host)
        return fail(host.error());
    return Cast(**host, std::move(*listener), std::move(*signals),
                uint64_t{options.link_rate_kbps} * 1000)
        .run();
}

}  // namespace castport
