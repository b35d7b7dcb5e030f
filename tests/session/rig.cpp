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
    control::Start start{.rtsp_socket = accept_tcp(listener.get()).value(),
                         .rates = {options.link_bit_rate},
                         .trace = create_file(scratch_.path("trace.csv")).value()};
    if (const auto written = write_all(start.trace.get(), trace::kHeader); !written)
        throw std::runtime_error(written.error().message);
    tell(std::move(start));
    host_ = std::thread([this, driver, settings = options.settings] {
        castport::DriverSession(*port, driver, *supervisor_, settings).run();
        supervisor_->enter(Phase::Finished);
    });
}

Rig::~Rig() {
    shutdown(owner_.get(), SHUT_WR);
    if (host_.joinable())
        host_.join();
}

void Rig::tell(control::Message message) {
    if (auto sent = control::send(owner_.get(), std::move(message)); !sent)
        throw std::runtime_error(sent.error().message);
}

control::Message Rig::next_message(Deadline deadline) {
    if (outcome_)
        throw std::runtime_error("the session ended: " + outcome_->message);
    if (Deadline::clock::now() > deadline || !wait_for({owner_.get()}, deadline).any())
        throw std::runtime_error("the host did not send the message");
    control::Message message = control::receive(owner_.get()).value();
    if (const auto* outcome = std::get_if<Outcome>(&message))
        outcome_ = *outcome;
    return message;
}

void Rig::await_monitor() {
    const Deadline deadline = deadline_after(kPatience);
    while (!std::holds_alternative<control::MonitorChanged>(next_message(deadline))) {
    }
}

uint32_t Rig::await_start() {
    for (const Deadline deadline = deadline_after(kPatience);;) {
        const control::Message message = next_message(deadline);
        const auto* entered = std::get_if<control::PhaseEntered>(&message);
        if (entered != nullptr && entered->phase == Phase::Started)
            return entered->session_flags;
    }
}

std::string Rig::await_detail(std::string_view name) {
    for (const Deadline deadline = deadline_after(kPatience);;) {
        const control::Message message = next_message(deadline);
        SessionStatus status;
        if (const auto* detail = std::get_if<Detail>(&message))
            status.update(*detail);
        else if (const auto* stream = std::get_if<StreamStatus>(&message))
            status.update(*stream);
        if (const auto found = status.details.find(std::string(name));
            found != status.details.end())
            return found->second;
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
    tell(control::DataRate{castport_data_rate{bit_rate}});
}

Outcome Rig::await_end() {
    for (const Deadline deadline = deadline_after(kPatience); !outcome_;)
        next_message(deadline);
    if (host_.joinable())
        host_.join();
    // The supervisor would end this process for not exiting, while the test examines the results.
    supervisor_.reset();
    return *outcome_;
}

void Rig::finish() {
    if (sink->finish() != 0 || !await_end().orderly())
        throw std::runtime_error("no orderly end: " + await_end().message + "\n" + sink->output());
    if (const auto kept = trace::check_file(scratch_.path("trace.csv")); !kept)
        throw std::runtime_error(kept.error().message);
}

}  // namespace castport::test
