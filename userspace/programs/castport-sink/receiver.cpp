// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/receiver.h"

#include <fmt/format.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <limits>

#include "userspace/lib/base/log.h"
#include "userspace/lib/base/text.h"
#include "userspace/programs/castport-sink/offer.h"

namespace castport::sink {
namespace {

using Clock = std::chrono::steady_clock;
using wfd::SinkSession;

constexpr log::Category kLog{"castport-sink"};

constexpr int kReceiveBufferBytes = 16 << 20;
constexpr size_t kMaxDatagram = 65536;
constexpr size_t kMaxCommand = 1024;
// This limit stops a flood of RTP from delaying RTSP.
constexpr int kDatagramsPerTurn = 512;
constexpr int kMaxFinalTurns = 64;
constexpr std::chrono::milliseconds kReportInterval{500};
constexpr std::chrono::milliseconds kIdrRequestInterval{500};
constexpr std::chrono::milliseconds kCursorReportDelay{100};
constexpr uint32_t kRefuseAll = std::numeric_limits<uint32_t>::max();

template <typename... Handlers>
struct Overloaded : Handlers... {
    using Handlers::operator()...;
};
template <typename... Handlers>
Overloaded(Handlers...) -> Overloaded<Handlers...>;

bool set_option(const Fd& socket, int option, int value) {
    return setsockopt(socket.get(), SOL_SOCKET, option, &value, sizeof value) == 0;
}

void enlarge_receive_buffer(const Fd& socket) {
    // Only root may exceed net.core.rmem_max.
    if (!set_option(socket, SO_RCVBUFFORCE, kReceiveBufferBytes))
        set_option(socket, SO_RCVBUF, kReceiveBufferBytes);
}

}  // namespace

Result<> Receiver::run(Fd connection, ReceiverConfig config) {
    auto sockets = open_sockets(std::move(connection), offered_cursor(config.offer).has_value());
    if (!sockets)
        return fail(sockets.error());
    return Receiver(std::move(*sockets), std::move(config)).loop();
}

Result<Receiver::Sockets> Receiver::open_sockets(Fd connection, bool with_cursor) {
    const auto local = Endpoint::local(connection.get());
    const auto source = Endpoint::peer(connection.get());
    if (!local || !source)
        return fail(local ? source.error() : local.error());
    auto media = bind_rtp_pair(local->with_port(0));
    if (!media)
        return fail(media.error());
    enlarge_receive_buffer(media->rtp);
    kLog.debug("receiving RTP on port {}", media->rtp_port);
    const Endpoint rtp = local->with_port(media->rtp_port);
    Sockets sockets{std::move(connection), std::move(*media), *source, rtp};
    if (with_cursor) {
        auto cursor = bind_udp(local->with_port(0));
        const auto bound = cursor.and_then([](const Fd& fd) { return Endpoint::local(fd.get()); });
        if (!bound)
            return fail(bound.error());
        enlarge_receive_buffer(*cursor);
        sockets.cursor = std::move(*cursor);
        sockets.cursor_port = bound->port;
    }
    return sockets;
}

Receiver::Receiver(Sockets sockets, ReceiverConfig config)
    : sockets_(std::move(sockets)),
      config_(std::move(config)),
      session_({.offer = config_.offer,
                .client_ports = {sockets_.rtp.port, static_cast<uint16_t>(sockets_.rtp.port + 1)},
                .accepts = [this](const wfd::Format&, bool) { return accepts_format(); },
                .tap =
                    [this](wfd::Direction direction, std::string_view text) {
                        if (config_.survey != nullptr)
                            config_.survey->rtsp.add(direction, text, Clock::now());
                    }}),
      datagram_(kMaxDatagram) {
    if (auto cursor = offered_cursor(config_.offer)) {
        cursor->port = sockets_.cursor_port;
        session_.offer(wfd::cursor::kCapability, cursor->to_string());
        cursor_.emplace(*cursor);
    }
}

Result<> Receiver::loop() {
    session_.start(Clock::now());
    for (const Command& command : config_.commands) {
        if (const auto done = execute(command); !done)
            config_.report("ignored: " + done.error().message);
    }
    for (handle_events(); !ended_; handle_events()) {
        wait_and_read();
        const auto now = Clock::now();
        if (stop_at_ && now >= *stop_at_) {
            stop_at_.reset();
            session_.teardown(now);
        }
        if (report_cursor_at_ && now >= *report_cursor_at_)
            report_cursor();
        session_.advance(now);
        write_rtsp();
    }
    const wfd::Ended ended = *ended_;
    sockets_.rtsp.reset();
    if (cursor_) {
        read_cursor();
        report_cursor();
        if (config_.snapshot != nullptr)
            config_.snapshot->set_pointer(cursor_->pointer());
        if (config_.survey != nullptr)
            config_.survey->cursor = cursor_->counts();
    }
    for (int turn = 0; turn < kMaxFinalTurns && read_rtp(); ++turn) {
    }
    auto cut = config_.recorder.cut(assembler_.complete_bytes());

    if (config_.survey != nullptr) {
        config_.survey->lost_packets = assembler_.lost();
        config_.survey->end = ended.message;
    }
    config_.report("ended: " + ended.message);
    config_.report(fmt::format("summary: {} pictures, {} packets, {} lost", assembler_.pictures(),
                               assembler_.packets(), assembler_.lost()));
    if (failure_)
        return fail(*failure_);
    if (!ended.orderly())
        return fail(ended.message);
    return cut;
}

void Receiver::wait_and_read() {
    const Ready ready = wait_for({sockets_.rtsp.get(), sockets_.media.rtp.get(),
                                  sockets_.cursor.get(), config_.command_fd, config_.stop_fd},
                                 next_deadline().value_or(kNoDeadline));
    if (ready.has(sockets_.rtsp.get()))
        read_rtsp();
    if (ready.has(sockets_.media.rtp.get()) || reorder_.deadline())
        read_rtp();
    if (cursor_ && ready.has(sockets_.cursor.get()))
        read_cursor();
    if (ready.has(config_.command_fd))
        read_commands();
    if (ready.has(config_.stop_fd)) {
        config_.stop_fd = -1;
        session_.teardown(Clock::now());
    }
}

std::optional<wfd::Time> Receiver::next_deadline() const {
    std::optional<wfd::Time> deadline = session_.deadline();
    for (const auto& other : {stop_at_, reorder_.deadline(), report_cursor_at_}) {
        if (other)
            deadline = std::min(deadline.value_or(*other), *other);
    }
    if (!held_.empty())
        deadline = std::min(deadline.value_or(held_.front().due), held_.front().due);
    return deadline;
}

void Receiver::read_rtsp() {
    std::array<char, 16384> block;
    const ssize_t count = TEMP_FAILURE_RETRY(read(sockets_.rtsp.get(), block.data(), block.size()));
    if (count <= 0)
        session_.connection_closed();
    else if (!muted_)
        session_.receive({block.data(), static_cast<size_t>(count)}, Clock::now());
    handle_events();
}

void Receiver::write_rtsp() {
    const auto now = Clock::now();
    if (std::string text = session_.take_output(); !text.empty() && !muted_)
        held_.push_back({now + delay_, std::move(text)});
    for (; !held_.empty() && held_.front().due <= now; held_.pop_front()) {
        const std::string& text = held_.front().text;
        if (send(sockets_.rtsp.get(), text.data(), text.size(), MSG_NOSIGNAL) != std::ssize(text))
            session_.connection_closed();
    }
}

// True if more may be waiting.
bool Receiver::read_rtp() {
    int count = 0;
    for (; count < kDatagramsPerTurn; ++count) {
        const auto datagram = receive_udp(sockets_.media.rtp, datagram_);
        if (!datagram)
            break;
        if (datagram->from.address.s_addr != sockets_.source.address.s_addr ||
            std::bernoulli_distribution(loss_)(random_))
            continue;
        config_.recorder.add_datagram(*datagram, sockets_.rtp);
        if (auto packet = RtpPacket::parse(datagram->bytes)) {
            packet->arrival = datagram->arrival_on_steady_clock();
            reception_.add(*packet);
            reorder_.add(*packet, Clock::now());
        }
    }
    if (count < kDatagramsPerTurn)
        reorder_.advance(ended_ ? wfd::Time::max() : Clock::now());
    flush_recorder();
    report_reached_totals();
    report_reception();
    if (config_.frames && assembler_.pictures() >= *config_.frames)
        session_.teardown(Clock::now());
    return count == kDatagramsPerTurn;
}

void Receiver::read_cursor() {
    for (int count = 0; count < kDatagramsPerTurn; ++count) {
        const auto datagram = receive_udp(sockets_.cursor, datagram_);
        if (!datagram)
            break;
        if (datagram->from.address.s_addr != sockets_.source.address.s_addr ||
            std::bernoulli_distribution(loss_)(random_))
            continue;
        config_.recorder.add_datagram(*datagram, sockets_.rtp.with_port(sockets_.cursor_port));
        if (const auto added = cursor_->add(datagram->bytes); !added)
            kLog.debug("ignoring a cursor packet: {}", added.error().message);
    }
    flush_recorder();
    // A moving pointer would otherwise print a hundred lines a second.
    if (!report_cursor_at_)
        report_cursor_at_ = Clock::now() + kCursorReportDelay;
}

void Receiver::report_cursor() {
    report_cursor_at_.reset();
    const std::string state = cursor_->pointer().to_string();
    if (std::exchange(reported_cursor_, state) != state)
        config_.report("cursor: " + state);
}

void Receiver::flush_recorder() {
    if (const auto flushed = config_.recorder.flush(); !flushed) {
        failure_ = flushed.error();
        session_.teardown(Clock::now());
    }
}

// Like a TV, sends periodic receiver reports, and requests an IDR picture after a loss.
void Receiver::report_reception() {
    const auto now = Clock::now();
    if (assembler_.lost() != lost_when_asked_ && now >= asked_at_ + kIdrRequestInterval) {
        lost_when_asked_ = assembler_.lost();
        asked_at_ = now;
        if (const auto asked = session_.request_idr(now); !asked)
            kLog.debug("cannot request an IDR picture after a loss: {}", asked.error().message);
    }
    if (source_rtcp_port_ == 0 || reception_.empty() || now < reported_at_ + kReportInterval)
        return;
    reported_at_ = now;
    const std::vector<uint8_t> report = reception_.report();
    const sockaddr_in to = sockets_.source.with_port(source_rtcp_port_).to_sockaddr();
    sendto(sockets_.media.rtcp.get(), report.data(), report.size(), MSG_DONTWAIT,
           reinterpret_cast<const sockaddr*>(&to), sizeof to);
}

void Receiver::read_commands() {
    std::array<char, kMaxCommand> block;
    const ssize_t count = TEMP_FAILURE_RETRY(read(config_.command_fd, block.data(), block.size()));
    if (count > 0) {
        command_text_.append(block.data(), static_cast<size_t>(count));
    } else {
        config_.command_fd = -1;
        command_text_ += '\n';
    }
    for (size_t end = 0; (end = command_text_.find('\n')) != std::string::npos;
         command_text_.erase(0, end + 1)) {
        const std::string_view line = trim(std::string_view(command_text_).substr(0, end));
        if (line.empty())
            continue;
        const auto done =
            Command::parse(line).and_then([this](const Command& given) { return execute(given); });
        if (!done)
            config_.report("ignored: " + done.error().message);
    }
    command_text_.resize(std::min(command_text_.size(), kMaxCommand));
}

void Receiver::handle_events() {
    const auto& report = config_.report;
    const Overloaded handler{
        [&](const SinkSession::FormatAccepted& event) {
            report("format: " + describe(event.format));
            if (config_.survey != nullptr)
                config_.survey->add_format(describe(event.format));
            if (!event.inputs.empty())
                report("input: " + event.inputs.to_string());
        },
        [&](const SinkSession::FormatRefused& event) { report("refused: " + event.message); },
        [&](const SinkSession::Playing& event) {
            source_rtcp_port_ = event.server_ports.rtcp;
            if (const auto duration = std::exchange(config_.duration, std::nullopt))
                stop_at_ = Clock::now() + *duration;
            report("playing");
        },
        [&](const SinkSession::Paused&) { report("paused"); },
        [&](const SinkSession::Standby&) { report("standby"); },
        [&](const SinkSession::KeepAlive&) { report("keep-alive"); },
        [&](const SinkSession::Declined& event) {
            report(fmt::format("declined: {}, status {}", to_string(event.step), event.status));
        },
        [&](const wfd::Ended& event) { ended_ = event; },
    };
    while (const auto event = session_.take_event())
        std::visit(handler, *event);
}

void Receiver::handle_packet(const RtpPacket& packet) {
    config_.recorder.add_payload(packet.payload);
    if (config_.survey != nullptr)
        config_.survey->stream.add(packet);
    for (Picture& picture : assembler_.add(packet))
        handle_picture(std::move(picture));
}

void Receiver::handle_picture(Picture picture) {
    if (!std::exchange(seen_picture_, true))
        config_.report("first picture");
    if (config_.survey != nullptr)
        config_.survey->add(picture);
    if (picture.idr)
        config_.report("idr");
    if (config_.snapshot != nullptr && config_.snapshot->add(std::move(picture))) {
        if (const auto asked = session_.request_idr(Clock::now()); !asked)
            kLog.debug("cannot request an IDR picture for --png: {}", asked.error().message);
    }
}

void Receiver::report_reached_totals() {
    while (!awaited_totals_.empty() && *awaited_totals_.begin() <= assembler_.pictures()) {
        awaited_totals_.erase(awaited_totals_.begin());
        config_.report(fmt::format("frames: {}", assembler_.pictures()));
    }
}

Result<> Receiver::execute(const Command& command) {
    const auto now = Clock::now();
    Result<> sent;
    switch (command.verb) {
        using enum Command::Verb;
    case Idr:
        sent = session_.request_idr(now);
        break;
    case Pause:
        sent = session_.pause(now);
        break;
    case Play:
        sent = session_.play(now);
        break;
    case Standby:
        sent = session_.standby(now);
        break;
    case Teardown:
        session_.teardown(now);
        break;
    case Plug:
        set_monitor(command.number ? static_cast<wfd::ConnectorType>(*command.number)
                                   : wfd::ConnectorType::Hdmi);
        break;
    case Unplug:
        set_monitor(std::nullopt);
        break;
    case Refuse:
        refusals_ = command.number.value_or(kRefuseAll);
        break;
    case Delay:
        delay_ = std::chrono::milliseconds(command.number.value_or(0));
        break;
    case Mute:
        muted_ = true;
        break;
    case Lose:
        loss_ = std::min(command.number.value_or(0), 100U) / 100.0;
        break;
    case Frames:
        awaited_totals_.insert(assembler_.pictures() + command.number.value_or(0));
        report_reached_totals();
        break;
    }
    // Send now, so that a later delay or mute does not affect this command's message.
    write_rtsp();
    if (!sent)
        return fail(sent.error());
    return {};
}

void Receiver::set_monitor(std::optional<wfd::ConnectorType> type) {
    const std::string no_monitor = wfd::DisplayEdid{.supported = true}.to_string();
    const auto edid = config_.offer.get(wfd::parameter::kDisplayEdid).value_or("none");
    session_.offer(wfd::parameter::kDisplayEdid, type ? edid : no_monitor);
    session_.offer(wfd::parameter::kConnectorType, wfd::format_connector_type(type));
    // This fails before SETUP. The source then learns of the monitor from the offer alone.
    std::ignore = session_.report_connector(type, Clock::now());
}

bool Receiver::accepts_format() {
    if (refusals_ == 0)
        return true;
    if (refusals_ != kRefuseAll)
        --refusals_;
    return false;
}

}  // namespace castport::sink
