// SPDX-License-Identifier: MIT
#include "tests/bench/wire.h"

#include <sys/socket.h>

#include "tests/bench/check.h"
#include "userspace/programs/castport-sink/reorder.h"
#include "userspace/programs/castport-sink/survey.h"

namespace castport::bench {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

Wire::Wire() : rtp_(Endpoint::parse("127.0.0.1:0").value()) {
    sockets_ = bind_rtp_pair(rtp_).value();
    rtp_.port = sockets_.rtp_port;
    const int bytes = 16 << 20;
    if (setsockopt(sockets_.rtp.get(), SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes) < 0)
        setsockopt(sockets_.rtp.get(), SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
}

std::vector<sink::Picture> Wire::receive(const Fd& rtsp, const wfd::Parameters& offer,
                                         bool ask_for_idr, int done) {
    std::vector<sink::Picture> pictures;
    sink::PictureAssembler stream;
    sink::StreamSurvey survey;
    sink::Reorder reorder([&](const sink::RtpPacket& packet) {
        survey.add(packet);
        for (sink::Picture& picture : stream.add(packet)) {
            presentation_times_.push_back(
                survey.presentation_time(picture).value_or(picture.ended));
            pictures.push_back(std::move(picture));
        }
    });
    wfd::SinkSession session({.offer = offer, .client_ports = {rtp_.port}});
    session.start(Clock::now());

    std::vector<uint8_t> block(65536);
    for (bool last = false; !last;) {
        last = wait_readable(done, 40ms);
        const ssize_t count = recv(rtsp.get(), block.data(), block.size(), MSG_DONTWAIT);
        if (count > 0) {
            session.receive({reinterpret_cast<char*>(block.data()), static_cast<size_t>(count)},
                            Clock::now());
        }
        if (ask_for_idr && !pictures.empty()) {
            ask_for_idr = false;
            check(session.request_idr(Clock::now()));
        }
        // A failure means that the chain has ended, which `done` reports.
        std::ignore = write_all(rtsp.get(), session.take_output());
        while (const auto datagram = receive_udp(sockets_.rtp, block)) {
            auto packet = sink::RtpPacket::parse(datagram->bytes).value();
            packet.arrival = datagram->arrival_on_steady_clock();
            reorder.add(packet, Clock::now());
        }
    }
    reorder.advance(sink::Time::max());
    if (stream.lost() != 0)
        throw std::runtime_error("packets were lost; raise net.core.rmem_max");
    return pictures;
}

}  // namespace castport::bench
