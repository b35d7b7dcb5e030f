// SPDX-License-Identifier: MIT
#include "tests/session/rig.h"

#include <sys/socket.h>

#include <array>
#include <cstring>
#include <stdexcept>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/session/loader.h"
#include "userspace/lib/trace/check.h"
#include "userspace/programs/castport-host/session.h"

namespace castport::test {

castport_mode port_mode(const wfd::Mode& mode) {
    return {static_cast<uint16_t>(mode.width), static_cast<uint16_t>(mode.height),
            static_cast<uint16_t>(mode.refresh_hz)};
}

Rig::Rig(const Options& options) : device(options.device), port(device.open().value()) {
    const castport_driver driver = find_driver("", *port->info()).and_then(load_driver).value();
    const Fd listener = listen_tcp(*Endpoint::parse("127.0.0.1:0")).value();
    Arguments arguments = options.sink;
    arguments.insert(arguments.end(), {"--m3", scratch_.write("m3", options.offer.text())});
    sink.emplace(Endpoint::local(listener.get())->to_string(), arguments);
    if (!wait_readable(listener.get(), kPatience))
        throw std::runtime_error("the sink did not connect");

    std::array<int, 2> pair{};
    socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair.data());
    owner_.reset(pair[0]);
    supervisor_.emplace(Fd(pair[1]));
    control::Packet start{.kind = control::Kind::Start, .numbers = {options.link_bit_rate}};
    start.fds.push_back(accept_tcp(listener.get()).value());
    start.fds.push_back(create_file(scratch_.path("trace.csv")).value());
    (void)write_all(start.fds.back().get(), trace::kHeader);
    tell(std::move(start));
    host_ = std::thread([this, driver, settings = options.settings] {
        castport::Session(*port, driver, *supervisor_, settings).run();
        supervisor_->enter(Phase::Finished);
    });
}

Rig::~Rig() {
    shutdown(owner_.get(), SHUT_WR);
    if (host_.joinable())
        host_.join();
}

void Rig::tell(control::Packet packet) {
    if (auto sent = control::send(owner_.get(), std::move(packet)); !sent)
        throw std::runtime_error(sent.error().message);
}

control::Packet Rig::await(control::Kind kind) {
    while (!outcome_ && wait_readable(owner_.get(), kPatience)) {
        control::Packet packet = control::receive(owner_.get()).value();
        if (packet.kind == control::Kind::Outcome)
            outcome_ = {static_cast<Outcome::Cause>(packet.numbers[0]),
                        static_cast<uint32_t>(packet.numbers[1]), packet.texts.at(0)};
        if (packet.kind == kind)
            return packet;
    }
    throw std::runtime_error(outcome_ ? "the session ended: " + outcome_->message
                                      : "the host is silent");
}

void Rig::await_monitor() {
    await(control::Kind::Monitor);
}

uint32_t Rig::await_start() {
    for (;;) {
        const control::Packet packet = await(control::Kind::Phase);
        if (packet.numbers[0] == static_cast<uint64_t>(Phase::Started))
            return packet.numbers[1];
    }
}

std::string Rig::await_detail(std::string_view name) {
    for (;;) {
        const control::Packet packet = await(control::Kind::Detail);
        if (packet.texts.at(0) == name)
            return packet.texts.at(1);
    }
}

void Rig::show(LocalCommit commit, int width, int height, const Painter& painter) {
    commit.buffer = LocalBuffer::create(width, height).value();
    for (int y = 0; y < height; ++y) {
        uint8_t* row = &commit.buffer->pixels()[size_t{commit.buffer->layout().stride} * y];
        for (int x = 0; x < width; ++x) {
            const uint32_t pixel = painter(x, y);
            std::memcpy(row + 4 * x, &pixel, sizeof pixel);
        }
    }
    device.commit(commit);
}

void Rig::show(const wfd::Mode& mode, uint32_t colour) {
    show({.mode = port_mode(mode)}, mode.width, mode.height, [=](int, int) { return colour; });
}

void Rig::set_link_rate(uint64_t bit_rate) {
    tell({.kind = control::Kind::DataRate, .numbers = {bit_rate}});
}

Outcome Rig::await_end() {
    if (!outcome_)
        await(control::Kind::Outcome);
    if (host_.joinable())
        host_.join();
    return *outcome_;
}

void Rig::finish() {
    if (sink->finish() != 0 || !await_end().orderly())
        throw std::runtime_error("no orderly end: " + await_end().message + "\n" + sink->output());
    if (const auto kept = trace::check_file(scratch_.path("trace.csv")); !kept)
        throw std::runtime_error(kept.error().message);
}

}  // namespace castport::test
