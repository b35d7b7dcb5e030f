// SPDX-License-Identifier: MIT
#include "userspace/lib/link/network/network.h"

#include <fmt/format.h>
#include <netinet/tcp.h>
#include <sys/random.h>
#include <sys/socket.h>

#include <algorithm>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/firewall/firewall.h"
#include "userspace/lib/link/listener.h"
#include "userspace/lib/link/network/mdns.h"
#include "userspace/lib/link/network/signalling.h"
#include "userspace/lib/link/nl80211.h"
#include "userspace/lib/link/route.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using wfd::mice::Command;

constexpr auto kConnectTimeout = 5s;
// Sinks wait this long themselves. The sink may be prompting its user in the meantime.
constexpr auto kRtspTimeout = 30s;
// A sink that disappears is noticed after 1 + kProbes intervals.
constexpr auto kProbeInterval = 3s;
constexpr int kProbes = 6;

std::chrono::milliseconds scaled(std::chrono::milliseconds limit, double timeout_factor) {
    return std::chrono::ceil<std::chrono::milliseconds>(limit * timeout_factor);
}

Result<Endpoint> parse_address(const std::string& address) {
    const bool has_port = address.find(':') != std::string::npos;
    const auto sink =
        Endpoint::parse(has_port ? address : fmt::format("{}:{}", address, wfd::mice::kPort));
    if (sink && sink->port != 0 && sink->address.s_addr != INADDR_ANY)
        return *sink;
    return fail(fmt::format("'{}' is not a TV's address; write it like 192.168.1.20 or "
                            "192.168.1.20:7250",
                            printable(address)),
                EINVAL);
}

// Nothing is sent on this connection during a session, so only probes show that the sink has gone.
void enable_keepalive(int socket, std::chrono::milliseconds interval) {
    constexpr int64_t kMaxSeconds = 32767;
    const int on = 1;
    const int seconds = static_cast<int>(std::clamp<int64_t>(interval / 1s, 1, kMaxSeconds));
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPIDLE, &seconds, sizeof seconds);
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPINTVL, &seconds, sizeof seconds);
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPCNT, &kProbes, sizeof kProbes);
    setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
}

// Rewords a link error that occurs before RTSP is open.
Error as_setup_error(Error error) {
    if (error.code == ESHUTDOWN)
        return {"the TV declined; allow this computer on the TV, or end the TV's other session",
                kDeclined};
    // A sink that requires a PIN may simply close the connection. The protocol asks no more of it.
    if (error.code == ECONNRESET)
        return {
            "the TV closed the connection: it may be busy, or require a PIN or encryption, which "
            "Castport does not support over the local network; use Wi-Fi Direct",
            EPROTONOSUPPORT};
    return error;
}

// Words the error of a step that a firewall may have stopped. No firewall is checked for a sink on
// this machine.
Error explain_failure(Error symptom, const std::string& interface, in_addr sink,
                      const firewall::Flow& flow, const std::string& remedy, int cancel) {
    if (interface.empty())
        return {symptom.message + "; " + remedy, symptom.code};
    const firewall::Path path{
        .interface = interface, .ours = address_of(interface), .theirs = sink, .flows = {flow}};
    return firewall::explain(std::move(symptom), path, remedy, cancel);
}

class NetworkLink : public Link {
public:
    NetworkLink(Fd socket, const std::string& name)
        : signalling_(std::move(socket)), name_(to_utf16(name)) {}
    NetworkLink(const NetworkLink&) = delete;
    NetworkLink& operator=(const NetworkLink&) = delete;

    ~NetworkLink() override {
        // Sending fails only if the sink has gone, and then there is nobody to tell.
        if (!lost_)
            std::ignore = signalling_.send(
                {.command = Command::StopProjection, .name = name_, .source_id = id_});
    }

    Result<> open(Listener& listener, in_addr sink, std::chrono::milliseconds timeout, int cancel) {
        const auto local = Endpoint::local(fd());
        if (!local)
            return fail(local.error());
        interface_ = interface_with(local->address);
        if (getrandom(id_.data(), id_.size(), 0) != std::ssize(id_))
            return fail_errno("cannot make a source id");
        if (const auto sent = signalling_.send({Command::SourceReady, name_, listener.port(), id_});
            !sent)
            return fail(as_setup_error(sent.error()));
        return await_rtsp(listener, sink, timeout, cancel);
    }

    Fd take_rtsp_socket() override { return std::move(rtsp_); }
    std::string interface() const override { return interface_; }
    int fd() const override { return signalling_.fd(); }

    Result<> check() override {
        if (!lost_)
            lost_ = read_message();
        return lost_ ? fail(*lost_) : Result<>();
    }

private:
    Result<> await_rtsp(Listener& listener, in_addr sink, std::chrono::milliseconds timeout,
                        int cancel) {
        const auto deadline = Clock::now() + timeout;
        do {
            if (wait_for({cancel, listener.fd(), fd()}, deadline).has(cancel))
                return fail("cancelled", ECANCELED);
            auto client = listener.take({.address = sink});
            if (!client)
                return fail(client.error());
            rtsp_ = std::move(*client);
            if (rtsp_)
                return {};
            if (const auto alive = check(); !alive)
                return fail(explain_hang_up(alive.error(), sink, listener.port(), cancel));
        } while (Clock::now() < deadline);
        const auto seconds = std::chrono::ceil<std::chrono::seconds>(timeout).count();
        return fail(explain_failure(
            {fmt::format("the TV did not open RTSP within {} s", seconds), ETIMEDOUT},
            interface_name(InterfaceBinding::of(fd()).index), sink,
            {firewall::Purpose::Rtsp, listener.port()}, "turn off the TV's PIN", cancel));
    }

    // A sink whose RTSP connection is rejected hangs up just as one that declines.
    Error explain_hang_up(const Error& error, in_addr sink, uint16_t port, int cancel) const {
        const std::string bound = interface_name(InterfaceBinding::of(fd()).index);
        if (bound.empty() || (error.code != ECONNRESET && error.code != ESHUTDOWN))
            return as_setup_error(error);
        const auto obstacles = firewall::check(
            {bound, false, address_of(bound), sink, {{firewall::Purpose::Rtsp, port}}}, cancel);
        if (!obstacles || obstacles->empty())
            return as_setup_error(error);
        return {fmt::format("the TV could not open RTSP: {}; {}", obstacles->front().cause,
                            obstacles->front().remedy),
                ECONNREFUSED};
    }

    // Returns an error if the next message ends the link. Unknown commands are ignored, since a
    // later protocol version may add some.
    std::optional<Error> read_message() {
        const auto message = signalling_.receive();
        if (!message)
            return Error{"lost the connection to the TV: " + message.error().message,
                         message.error().code};
        if (!*message)
            return std::nullopt;
        if ((*message)->command == Command::StopProjection)
            return Error{"the TV ended the session", ESHUTDOWN};
        if (is_secured((*message)->command))
            return Error{
                "the TV demands a PIN or encryption, which Castport does not support over the "
                "local network; use Wi-Fi Direct, or turn off the TV's PIN",
                EPROTONOSUPPORT};
        return std::nullopt;
    }

    Signalling signalling_;
    std::u16string name_;
    wfd::mice::SourceId id_{};
    std::string interface_;
    Fd rtsp_;
    std::optional<Error> lost_;
};

class NetworkTransport : public Transport {
public:
    explicit NetworkTransport(NetworkConfig config) : config_(std::move(config)) {}

    Result<> scan(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                  int cancel) override {
        return mdns::browse(duration, found, cancel);
    }

    Result<std::unique_ptr<Link>> connect(const Sink& sink, const ConnectOptions& options,
                                          Prompter& prompter, int cancel) override {
        const auto address = parse_address(sink.address);
        if (!address)
            return fail(address.error());
        if (options.use_pin)
            return fail("Castport cannot use a PIN over the local network; use Wi-Fi Direct",
                        EPROTONOSUPPORT);
        auto listener = Listener::open(config_.rtsp_port);
        if (!listener)
            return fail(listener.error());
        const auto binding = choose_interface(address->address);
        if (!binding)
            return fail(binding.error());
        const std::string interface = interface_name(binding->index);
        if (binding->index != 0) {
            if (const auto passes = check_reverse_path(interface, address->address); !passes)
                return fail(passes.error());
        }
        if (const auto bound = listener->bind_to(*binding); !bound)
            return fail(bound.error());

        prompter.step("Connecting to " + address->to_string() +
                      " over the local network, without encryption");
        auto socket = connect_from(*address, {}, scaled(kConnectTimeout, config_.timeout_factor),
                                   cancel, *binding);
        if (!socket && socket.error().code == ECANCELED)
            return fail(socket.error());
        if (!socket)
            return fail(explain_failure(
                socket.error(), interface, address->address,
                {firewall::Purpose::Signalling, address->port},
                "check that the TV is on, on this network, and ready for screen mirroring",
                cancel));
        enable_keepalive(socket->get(), scaled(kProbeInterval, config_.timeout_factor));

        prompter.step("Waiting for the TV. If the TV asks, accept the connection");
        auto link = std::make_unique<NetworkLink>(std::move(*socket), config_.name);
        const auto timeout = scaled(kRtspTimeout, config_.timeout_factor);
        if (const auto opened = link->open(*listener, address->address, timeout, cancel); !opened)
            return fail(opened.error());
        return link;
    }

    Result<> check_privacy(const Sink& sink) const override {
        // connect() reports an address that is bad or out of reach.
        const auto binding = parse_address(sink.address).and_then([](const Endpoint& address) {
            return choose_interface(address.address);
        });
        const std::string interface = binding ? interface_name(binding->index) : "";
        if (!interface.empty() && is_on_open_wifi(interface))
            return fail(fmt::format("the Wi-Fi network on {} is not encrypted, so anybody nearby "
                                    "could watch the screen",
                                    interface),
                        EACCES);
        return {};
    }

private:
    NetworkConfig config_;
};

}  // namespace

std::unique_ptr<Transport> make_network_transport(NetworkConfig config) {
    return std::make_unique<NetworkTransport>(std::move(config));
}

}  // namespace castport::link
