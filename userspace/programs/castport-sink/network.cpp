// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/network.h"

#include <unistd.h>

namespace castport::sink {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds kSourceTimeout = 30s;

Result<> await_readable(int fd, Deadline deadline, int stop_fd) {
    const Ready ready = wait_for({stop_fd, fd}, deadline);
    if (ready.has(stop_fd))
        return fail("stopped before a source connected", ECANCELED);
    if (!ready.has(fd))
        return fail("the source did not say that it is ready", ETIMEDOUT);
    return {};
}

Result<wfd::mice::Message> await_message(link::Signalling& source, int stop_fd) {
    const Deadline deadline = deadline_after(kSourceTimeout);
    for (;;) {
        const auto message = await_readable(source.fd(), deadline, stop_fd).and_then([&] {
            return source.receive();
        });
        if (!message)
            return fail(message.error());
        if (*message)
            return **message;
    }
}

}  // namespace

NetworkSink::~NetworkSink() {
    if (!source_)
        return;
    const auto last = source_->receive();
    if (last && *last && (*last)->command == wfd::mice::Command::StopProjection)
        report_("stopped by the source");
    else  // Sending fails only if the source has already disconnected.
        std::ignore = source_->send({.command = wfd::mice::Command::StopProjection,
                                     .name = link::to_utf16(name_),
                                     .source_id = source_id_});
}

Result<Fd> NetworkSink::answer(int stop_fd) {
    const auto listener = listen(stop_fd);
    if (!listener)
        return fail(listener.error());
    for (;;) {
        auto client = await_readable(listener->get(), kNoDeadline, stop_fd).and_then([&] {
            return accept_tcp(listener->get());
        });
        if (!client)
            return client;
        link::Signalling source(std::move(*client));
        auto rtsp = connect_back(source, stop_fd);
        if (rtsp) {
            stop_or_source_ = AnyOf{stop_fd, source.fd()};
            source_ = std::move(source);
        }
        if (rtsp || rtsp.error().code == ECANCELED)
            return rtsp;
        report_("turned away: " + rtsp.error().message);
    }
}

Result<Fd> NetworkSink::listen(int stop_fd) {
    auto listener = Endpoint::parse(options_.address).and_then(listen_tcp);
    if (!listener)
        return listener;
    const auto local = Endpoint::local(listener->get());
    if (!local)
        return fail(local.error());
    if (options_.publish) {
        auto announced = link::mdns::announce(name_, *local, options_.direct_address, stop_fd);
        if (!announced)
            return fail(announced.error());
        announcement_ = std::move(*announced);
    }
    report_("listening: " + local->to_string());
    return listener;
}

Result<Fd> NetworkSink::connect_back(link::Signalling& source, int stop_fd) {
    const auto ready = await_message(source, stop_fd);
    if (!ready)
        return fail(ready.error());
    if (ready->command != wfd::mice::Command::SourceReady || !ready->rtsp_port)
        return fail("the source did not begin with SOURCE_READY and its port");
    if (options_.demand_pin) {
        std::ignore = source.send({.command = wfd::mice::Command::PinResponse,
                                   .source_id = ready->source_id,
                                   .pin_result = wfd::mice::PinResult::Unexpected});
        return fail("the source gave no PIN");
    }
    const auto local = Endpoint::local(source.fd());
    const auto peer = Endpoint::peer(source.fd());
    if (!local || !peer)
        return fail(local ? peer.error() : local.error());
    report_("source: " + link::to_utf8(ready->name));
    source_id_ = ready->source_id;
    // Connect from the address that the source connected to, because the source accepts no other
    // address.
    return link::connect_from(peer->with_port(*ready->rtsp_port), local->address, kSourceTimeout,
                              stop_fd);
}

}  // namespace castport::sink
