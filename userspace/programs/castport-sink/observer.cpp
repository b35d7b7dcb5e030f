// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/observer.h"

#include "userspace/lib/base/text.h"
#include "userspace/programs/castport-sink/offer.h"
#include "wfd/ts.h"

namespace castport::sink {
namespace {

constexpr size_t kMaxHalves = 1024;
constexpr size_t kMaxEarlyBytesBeforeM1 = 512;
constexpr size_t kMaxEarlyBytes = 256 << 10;

uint64_t key_of(const Endpoint& endpoint) {
    return uint64_t{endpoint.address.s_addr} << 16 | endpoint.port;
}

bool is_m1(const wfd::rtsp::Message& message) {
    return message.method == "OPTIONS" &&
           contains_ignoring_case(message.header("Require").value_or(""), wfd::kOptionTag);
}

std::optional<wfd::Format> format_in(const wfd::Parameters& m4,
                                     const std::optional<wfd::Format>& before) {
    const auto video = wfd::VideoFormat::chosen_in(m4);
    if (!video)
        return std::nullopt;
    wfd::Format format{*video, before ? before->audio : std::nullopt};
    for (const auto name : {wfd::parameter::kAudioCodecs, wfd::parameter::kAudioCodecs2}) {
        if (const auto value = m4.get(name)) {
            const auto named = wfd::AudioFormat::all_in(
                wfd::AudioCodecs::parse(*value).value_or(wfd::AudioCodecs()));
            format.audio = named.empty() ? std::nullopt : std::optional(named.front());
        }
    }
    return format;
}

// With segmentation or receive offload, one captured datagram may hold several RTP packets.
size_t first_rtp_packet_bytes(Bytes datagram) {
    constexpr size_t kHeaderBytes = 12;
    constexpr uint8_t kPlainHeader = 0x80;
    size_t at = kHeaderBytes;
    while (at < datagram.size() && datagram[at] == 0x47)
        at += wfd::ts::kPacketSize;
    const bool more = at > kHeaderBytes && at < datagram.size() && datagram[0] == kPlainHeader &&
                      datagram[at] == kPlainHeader;
    return more ? at : datagram.size();
}

}  // namespace

void Observer::add(const CapturedPacket& packet) {
    if (closed_)
        return;
    if (packet.tcp)
        add_segment(packet);
    else if (source_to_sink_ && packet.from.address.s_addr == source_.address.s_addr &&
             packet.to.address.s_addr == sink_.address.s_addr)
        add_datagram(packet);
}

Observer::Half& Observer::half_of(const Key& key, const CapturedPacket& segment) {
    if (!halves_.contains(key)) {
        if (order_.size() >= kMaxHalves && !source_to_sink_) {
            halves_.erase(order_.front());
            order_.pop_front();
        }
        order_.push_back(key);
        halves_[key].began = segment.time;
    } else if (segment.opens && !source_to_sink_) {
        halves_[key] = {.began = segment.time};
    }
    return halves_[key];
}

void Observer::add_segment(const CapturedPacket& segment) {
    const Key key{key_of(segment.from), key_of(segment.to)};
    if (source_to_sink_ && key != source_to_sink_ && Key(key.second, key.first) != source_to_sink_)
        return;
    saw_cut_packets_ = saw_cut_packets_ || segment.cut;
    Half& half = half_of(key, segment);
    if (!half.unreadable)
        half.parser.feed(
            half.tcp.add(segment, source_to_sink_ ? kMaxEarlyBytes : kMaxEarlyBytesBeforeM1));
    while (!half.unreadable) {
        const auto message = half.parser.next();
        if (message && !*message)
            break;
        if (message && !source_to_sink_ && is_m1(**message)) {
            source_to_sink_ = key;
            source_ = segment.from;
            sink_ = segment.to;
            saw_cut_packets_ = segment.cut;
            survey_.start = half.began;
            survey_.source = source_.to_string();
        }
        if (!message || !source_to_sink_) {
            half = {.unreadable = true};
        } else if (key == source_to_sink_) {
            survey_.rtsp.add(wfd::Direction::Received, half.parser.raw(), segment.time);
            from_source(**message);
        } else {
            survey_.rtsp.add(wfd::Direction::Sent, half.parser.raw(), segment.time);
            from_sink(**message);
        }
    }
    closed_ = source_to_sink_ && segment.closes;
    if (closed_ && survey_.end.empty())
        survey_.end = std::string(key == source_to_sink_ ? "the source" : "the sink") +
                      " closed the connection without a teardown";
}

void Observer::from_source(const wfd::rtsp::Message& message) {
    if (message.method != "SET_PARAMETER")
        return;
    const auto parameters = wfd::Parameters::parse(message.body).value_or(wfd::Parameters());
    if (const auto format = format_in(parameters, format_)) {
        proposed_ = format;
        proposal_cseq_ = message.header("CSeq").value_or("");
    }
    if (survey_.end.empty() && parameters.get(wfd::parameter::kTriggerMethod) == "TEARDOWN")
        survey_.end = "the source ended the session";
}

void Observer::from_sink(const wfd::rtsp::Message& message) {
    if (message.method == "TEARDOWN" && survey_.end.empty())
        survey_.end = "the sink ended the session";
    if (const auto ports =
            wfd::rtsp::transport_ports(message.header("Transport").value_or(""), "client_port"))
        rtp_port_ = ports->rtp;
    if (message.is_request())
        return;
    if (proposed_ && message.header("CSeq") == proposal_cseq_) {
        if (message.status == wfd::rtsp::kOk) {
            format_ = proposed_;
            survey_.add_format(describe(*format_));
        }
        proposed_.reset();
    }
    const auto cursor =
        offered_cursor(wfd::Parameters::parse(message.body).value_or(wfd::Parameters()));
    if (cursor && !cursor_) {
        cursor_.emplace(*cursor);
        cursor_port_ = cursor->port;
    }
}

void Observer::add_datagram(const CapturedPacket& datagram) {
    if (cursor_ && datagram.to.port == cursor_port_)
        std::ignore = cursor_->add(datagram.payload);
    if (datagram.to.port != rtp_port_)
        return;
    saw_cut_packets_ = saw_cut_packets_ || datagram.cut;
    for (Bytes rest = datagram.payload; !rest.empty();) {
        const size_t size = first_rtp_packet_bytes(rest);
        if (auto packet = RtpPacket::parse(rest.first(size))) {
            packet->arrival = datagram.time;
            reorder_.add(*packet, datagram.time);
        }
        rest = rest.subspan(size);
    }
    reorder_.advance(datagram.time);
}

void Observer::add_rtp(const RtpPacket& packet) {
    survey_.stream.add(packet);
    for (const Picture& picture : assembler_.add(packet))
        survey_.add(picture);
}

Result<Survey> Observer::finish(CaptureEnd end) {
    if (saw_cut_packets_)
        return fail("it holds only the start of each packet; capture with no snapshot length",
                    EINVAL);
    if (!source_to_sink_)
        return fail(
            "no Wi-Fi Display session begins in it; start capturing before the source "
            "connects, on the interface that the session uses",
            ENOENT);
    reorder_.advance(Time::max());
    survey_.lost_packets = assembler_.lost();
    if (cursor_)
        survey_.cursor = cursor_->counts();
    if (survey_.end.empty())
        survey_.end = end == CaptureEnd::Clean ? "the capture ends during the session"
                                               : "the capture is damaged or cut short";
    for (const Key& key :
         {*source_to_sink_, Key(source_to_sink_->second, source_to_sink_->first)}) {
        if (halves_[key].unreadable || halves_[key].tcp.has_gap())
            survey_.rtsp.has_gap = true;
    }
    return std::move(survey_);
}

Result<Survey> survey_capture(std::FILE* file) {
    Observer observer;
    return read_capture(file, [&](const CapturedPacket& packet) { observer.add(packet); })
        .and_then([&](CaptureEnd end) { return observer.finish(end); });
}

}  // namespace castport::sink
