// SPDX-License-Identifier: MIT
#include "tests/sink/source.h"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

#include "tests/support/program.h"
#include "wfd/ts.h"

namespace castport::test {

ScriptedSource::ScriptedSource()
    : listener_(listen_tcp(Endpoint::parse("127.0.0.1:0").value()).value()) {}

wfd::SinkCapabilities ScriptedSource::accept() {
    if (!wait_readable(listener_.get(), kPatience))
        throw std::runtime_error("no sink connected");
    connection_ = accept_tcp(listener_.get()).value();
    session.start({});
    return await<wfd::SourceSession::Capabilities>().sink;
}

void ScriptedSource::select(const wfd::Mode& mode) {
    if (const auto sent = session.select_format({{mode}, wfd::kLpcmStereo}, {}); !sent)
        throw std::runtime_error(sent.error().message);
}

void ScriptedSource::await_playing() {
    await<wfd::SourceSession::FormatAccepted>();
    const uint16_t port = await<wfd::SourceSession::Playing>().client_ports.rtp;
    sink_ = Endpoint::peer(connection_.get())->with_port(port);
}

void ScriptedSource::stream(std::string_view ts, int lose, const char* from) {
    constexpr size_t kPayload = 7 * wfd::ts::kPacketSize;
    for (int index = 0; index * kPayload < ts.size(); ++index, ++sequence_) {
        std::string packet{'\x80', 33, static_cast<char>(sequence_ >> 8),
                           static_cast<char>(sequence_)};
        packet.resize(12, 1);
        packet += ts.substr(index * kPayload, kPayload);
        if (index != lose)
            send_datagram(packet, from);
    }
}

void ScriptedSource::send_datagram(std::string_view bytes, const char* from) const {
    const Fd socket = bind_udp(Endpoint::parse(from).value()).value();
    const sockaddr_in to = sink_.to_sockaddr();
    if (sendto(socket.get(), bytes.data(), bytes.size(), 0, reinterpret_cast<const sockaddr*>(&to),
               sizeof to) < 0)
        throw std::system_error(errno, std::generic_category(), "sendto");
}

void ScriptedSource::flush() {
    const std::string bytes = session.take_output();
    send(connection_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

wfd::SourceSession::Event ScriptedSource::next_event() {
    const Deadline deadline = deadline_after(kPatience);
    while (std::chrono::steady_clock::now() < deadline) {
        flush();
        if (auto event = session.take_event())
            return std::move(*event);
        if (session.state() == wfd::SourceSession::State::Ended)
            throw std::runtime_error("the session has ended");
        if (!wait_readable(connection_.get(), kPatience))
            throw std::runtime_error("the sink sent no message");
        std::array<char, 4096> block;
        const ssize_t count = read(connection_.get(), block.data(), block.size());
        if (count > 0)
            session.receive({block.data(), static_cast<size_t>(count)}, {});
        else
            session.connection_closed();
    }
    throw std::runtime_error("the sink's messages caused no event");
}

}  // namespace castport::test
