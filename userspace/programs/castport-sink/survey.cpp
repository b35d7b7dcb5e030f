// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/survey.h"

#include "userspace/lib/base/text.h"
#include "userspace/lib/h264/annex_b.h"
#include "wfd/transcript.h"
#include "wfd/ts.h"

namespace castport::sink {
namespace {

using wfd::ts::kPacketSize;

constexpr uint16_t kNullPid = 0x1fff;
constexpr size_t kMaxFormats = 64;

uint16_t pid_at(Bytes bytes, size_t at) {
    return (bytes[at] << 8 | bytes[at + 1]) & 0x1fff;
}

size_t length_at(Bytes bytes, size_t at) {
    return pid_at(bytes, at) & 0x0fff;
}

// Returns an empty string for a message that is not one of the numbered steps.
std::string step_of(const wfd::rtsp::Message& request, bool from_source) {
    const std::string& method = request.method;
    if (method == "OPTIONS")
        return from_source ? "m1" : "m2";
    if (!from_source)
        return method == "SETUP" ? "m6" : method == "PLAY" ? "m7" : "";
    if (method == "GET_PARAMETER")
        return request.body.empty() ? "m16" : "m3";
    if (contains_ignoring_case(request.body, "_video_formats"))
        return "m4";
    return contains_ignoring_case(request.body, "wfd_trigger_method") ? "m5" : "";
}

}  // namespace

std::string describe(const wfd::Format& format) {
    return format.video.to_string() + "; " +
           (format.audio ? format.audio->to_string() : "no audio");
}

double milliseconds(wfd::Time from, wfd::Time to) {
    return std::chrono::duration<double, std::milli>(to - from).count();
}

void Intervals::mark(wfd::Time now) {
    if (last)
        add(milliseconds(*last, now));
    first = first.value_or(now);
    last = now;
}

void RtspSurvey::add(wfd::Direction direction, std::string_view text, wfd::Time now) {
    const bool from_source = direction == wfd::Direction::Received;
    transcript_bytes += text.size();
    if (transcript_bytes <= kMaxTranscriptBytes)
        transcript.push_back({now, from_source, wfd::redact(text)});

    wfd::rtsp::Parser parser;
    parser.feed(text);
    const auto message = parser.next().value_or(std::nullopt);
    if (!message)
        return;
    if (const std::string step = step_of(*message, from_source); !step.empty()) {
        steps.emplace(step, now);
        if (step == "m16")
            keep_alives.mark(now);
    }
    if (!from_source) {
        if (!idr_requested && message->body.starts_with("wfd_idr_request\r"))
            idr_requested = now;
        return;
    }
    for (const char* name : {"Server", "User-Agent"}) {
        if (const auto value = message->header(name))
            software = trim(wfd::redact(*value));
    }
    if (const auto fields = split(message->header("Session").value_or(""), ";=");
        fields.size() >= 3)
        timeout_s = parse_number<uint32_t>(fields[2]);
}

void StreamSurvey::add(const RtpPacket& packet) {
    packets.mark(packet.arrival);
    bytes += packet.payload.size();
    markers += packet.marker ? 1 : 0;
    size_t count = 0;
    for (size_t at = 0; at < packet.payload.size(); at += kPacketSize, ++count)
        read_transport_packet(packet.payload.subspan(at, kPacketSize), packet.arrival);
    transport_packets.add(static_cast<double>(count));
}

void StreamSurvey::read_transport_packet(Bytes packet, wfd::Time arrival) {
    const uint16_t pid = pid_at(packet, 1);
    null_packets += pid == kNullPid ? 1 : 0;
    const bool has_adaptation = (packet[3] & 0x20) != 0;
    if (has_adaptation && packet[4] >= 7 && (packet[5] & 0x10) != 0) {
        pcr_ = uint64_t{packet[6]} << 25 | packet[7] << 17 | packet[8] << 9 | packet[9] << 1 |
               packet[10] >> 7;
        pcrs.mark(arrival);
    }
    const size_t header = has_adaptation ? 5 + packet[4] : 4;
    if ((pid == 0 || pid == pmt_pid) && (packet[1] & 0x40) != 0 && header < kPacketSize)
        read_section(packet.subspan(header), pid, arrival);
}

// Wi-Fi Display's tables fit into one packet.
void StreamSurvey::read_section(Bytes payload, uint16_t pid, wfd::Time arrival) {
    constexpr size_t kHeaderBytes = 8;
    constexpr size_t kCrcBytes = 4;
    const Bytes section = payload.subspan(std::min<size_t>(1 + payload[0], payload.size()));
    if (section.size() < kHeaderBytes + 4)
        return;
    const size_t size = 3 + length_at(section, 1);
    if (size > section.size() || size < kHeaderBytes + 4 + kCrcBytes)
        return;
    const Bytes body = section.subspan(kHeaderBytes, size - kHeaderBytes - kCrcBytes);
    if (pid == 0) {
        pats.mark(arrival);
        // Use the last entry, because an entry for the network information table would come first.
        pmt_pid = pid_at(body, body.size() - 2);
        return;
    }
    pcr_pid = pid_at(body, 0);
    stream_types.clear();
    for (size_t at = 4 + length_at(body, 2); at + 5 <= body.size();
         at += 5 + length_at(body, at + 3))
        stream_types[pid_at(body, at + 1)] = body[at];
}

std::optional<wfd::Time> StreamSurvey::presentation_time(const Picture& picture) const {
    if (!picture.pts || !pcrs.last)
        return std::nullopt;
    // The difference of two 33-bit times, with its sign.
    const int64_t ticks = static_cast<int64_t>((*picture.pts - pcr_) << 31) >> 31;
    return *pcrs.last + std::chrono::nanoseconds(ticks * 100'000 / 9);
}

void StreamSurvey::add(const Picture& picture) {
    pictures.mark(picture.began);
    if (picture.idr)
        idr_pictures.mark(picture.began);
    pictures_with_length += picture.states_length ? 1 : 0;
    picture_bytes.add(static_cast<double>(picture.annex_b.size()));
    transfer_ms.add(milliseconds(picture.began, picture.ended));
    if (const auto due = presentation_time(picture))
        pts_lead_ms.add(milliseconds(picture.began, *due));

    int count = 0;
    for (const Bytes unit : h264::find_units(picture.annex_b)) {
        const h264::NalType type = h264::type_of(unit);
        count += h264::is_slice(type) ? 1 : 0;
        // An SPS begins with profile_idc, the constraint flags and level_idc, of one byte each.
        if (type == h264::NalType::Sps && unit.size() >= 4)
            profile_and_level = {unit[1], unit[3]};
    }
    slices.add(count);
}

void Survey::add_format(std::string format) {
    if (formats.size() < kMaxFormats)
        formats.push_back(std::move(format));
}

void Survey::add(const Picture& picture) {
    stream.add(picture);
    if (auto& asked = rtsp.idr_requested; picture.idr && asked && picture.began >= *asked) {
        idr_answer_ms.add(milliseconds(*asked, picture.began));
        asked.reset();
    }
}

}  // namespace castport::sink
