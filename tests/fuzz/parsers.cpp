// SPDX-License-Identifier: MIT
// A fuzz target for each parser of untrusted bytes. Each target also runs the code that uses the
// parser's result.
#include <algorithm>

#include "tests/fuzz/targets.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/message.h"
#include "userspace/lib/trace/check.h"
#include "userspace/lib/trace/timeline.h"
#include "userspace/programs/castport-sink/cursor_receiver.h"
#include "userspace/programs/castport-sink/observer.h"
#include "wfd/edid.h"
#include "wfd/mice.h"
#include "wfd/negotiation.h"
#include "wfd/sink_session.h"
#include "wfd/source_session.h"
#include "wfd/transcript.h"
#include "wfd/ts.h"

namespace castport::fuzz {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;
using Source = wfd::SourceSession;

std::span<const uint8_t> as_bytes(std::string_view text) {
    return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

std::string as_text(const std::vector<uint8_t>& bytes) {
    return {bytes.begin(), bytes.end()};
}

void require_plain(std::string_view text, bool lines = false) {
    require(std::all_of(text.begin(), text.end(),
                        [&](char c) { return (c >= ' ' && c <= '~') || (lines && c == '\n'); }));
}

// Handles the source's events. Returns true if the session started playing.
bool drive(Source& source, wfd::Time now) {
    bool played = false;
    constexpr int kMaxEvents = 1'000'000;
    for (int count = 0; const auto event = source.take_event(); ++count) {
        require(count < kMaxEvents);
        played |= std::holds_alternative<Source::Playing>(*event);
        if (const auto* ended = std::get_if<wfd::Ended>(&*event))
            require_plain(ended->message);
        if (const auto* reply = std::get_if<Source::Capabilities>(&*event)) {
            if (const auto formats = wfd::negotiate_video(reply->sink, {}))
                std::ignore = source.select_format(
                    {formats->front(), wfd::negotiate_audio(reply->sink, {})}, now);
        }
    }
    return played;
}

// The source and the sink receive the same bytes. A byte from 1 to 7 ends a read, and selects an
// action such as pausing or letting time pass.
bool rtsp(std::string_view input) {
    const auto tap = [](wfd::Direction, std::string_view text) {
        require_plain(wfd::redact(text), true);
    };
    static const wfd::Parameters offer = wfd::default_sink_offer("TV");
    Source source({.local_address = "10.0.0.1", .tap = tap, .asks_for_inputs = true});
    wfd::SinkSession sink({.offer = offer, .client_ports = {5004}});
    wfd::Time now;
    source.start(now);
    sink.start(now);
    bool played = false;
    while (!input.empty()) {
        const size_t end = std::min(input.find_first_of("\1\2\3\4\5\6\7"), input.size() - 1);
        const char action = input[end];
        const auto piece = input.substr(0, action >= 1 && action <= 7 ? end : end + 1);
        input.remove_prefix(end + 1);
        source.receive(piece, now);
        sink.receive(piece, now);
        played |= drive(source, now);
        now += action == 2 ? 4000ms : 1ms;
        if (action == 3)
            source.pause(now);
        else if (action == 4)
            source.play(now);
        else if (action == 5)
            source.standby(now);
        else if (action == 6)
            source.query_capabilities(now);
        else if (action == 7)
            source.teardown(now);
        source.advance(now);
        sink.advance(now);
    }
    return played;
}

// The messages that each end sends in a normal session.
std::vector<std::string> rtsp_seeds() {
    Source source({.local_address = "10.0.0.1"});
    wfd::SinkSession sink({.offer = wfd::default_sink_offer("TV"), .client_ports = {5004}});
    std::vector<std::string> transcripts(2);
    source.start({});
    for (int turn = 0; turn < 12; ++turn) {
        const std::string of_source = source.take_output();
        sink.receive(of_source, {});
        if (turn == 8)
            std::ignore = sink.request_idr({});
        if (turn == 10)
            sink.teardown({});
        const std::string of_sink = sink.take_output();
        source.receive(of_sink, {});
        drive(source, {});
        transcripts[0] += of_sink + '\1';
        transcripts[1] += of_source + '\1';
    }
    return transcripts;
}

bool parameters(std::string_view input) {
    if (const auto reason = wfd::teardown_reason(input))
        require_plain(reason->text);
    std::ignore = wfd::FormatChangeTiming::parse(input);
    const auto lines = wfd::Parameters::parse(input);
    if (!lines)
        return false;
    const auto sink = wfd::SinkCapabilities::from(*lines);
    for (const std::string& problem : sink.problems)
        require_plain(problem);
    require(sink.inputs.empty() ||
            wfd::uibc::Capability::parse(sink.inputs.to_string()) == sink.inputs);
    wfd::negotiate_audio(sink, {});
    const auto formats = wfd::negotiate_video(sink, {});
    if (!formats)
        return false;
    for (const wfd::VideoFormat& format : *formats)
        require(wfd::VideoFormat::from(format.to_parameter()).value().mode == format.mode);
    return true;
}

bool edid(std::string_view input) {
    // A mutation would hardly ever get past the checksums.
    std::vector<uint8_t> bytes(input.begin(), input.end());
    std::ignore = wfd::validate_edid(bytes);
    for (size_t end = wfd::kEdidBlockBytes; end <= bytes.size(); end += wfd::kEdidBlockBytes) {
        bytes[end - 1] = 0;
        for (size_t at = end - wfd::kEdidBlockBytes; at < end - 1; ++at)
            bytes[end - 1] -= bytes[at];
    }
    require_plain(wfd::edid_name(bytes));
    const std::vector<wfd::Mode> modes{{1280, 720, 60}};
    require(wfd::validate_edid(wfd::build_edid(input.substr(0, 20), modes)).has_value());
    return !wfd::edid_timings(bytes).empty();
}

bool information_element(std::string_view input) {
    const auto device = wfd::find_device_information(as_bytes(input));
    require(!device || wfd::find_device_information(wfd::to_subelement(*device)) == device);
    return device.has_value();
}

bool mice(std::string_view input) {
    std::string bytes(input);
    // Each message consumes at least one byte.
    for (size_t count = 0;
         const auto message = wfd::mice::take_message(bytes).value_or(std::nullopt); ++count) {
        require(count < input.size());
        wfd::mice::serialize(*message);
    }
    return bytes.size() < input.size();
}

bool uibc(std::string_view input) {
    std::string bytes(input);
    size_t inputs = 0;
    for (size_t count = 0; const auto packet = wfd::uibc::take_packet(bytes).value_or(std::nullopt);
         ++count) {
        require(count < input.size());
        inputs += packet->size();
    }
    return inputs > 0;
}

// The input is a series of datagrams, each after a byte that gives its size.
bool cursor(std::string_view input) {
    constexpr int kSide = 16;
    sink::CursorReceiver receiver({.max_width = kSide, .max_height = kSide});
    while (!input.empty()) {
        const auto datagram = as_bytes(input.substr(1, static_cast<uint8_t>(input[0])));
        input.remove_prefix(1 + datagram.size());
        if (const auto packet = wfd::cursor::parse(datagram)) {
            const std::vector<uint8_t> written = wfd::cursor::serialize(*packet);
            require(wfd::cursor::serialize(wfd::cursor::parse(written).value()) == written);
        }
        std::ignore = receiver.add(datagram);
        const CursorImage& image = receiver.pointer().image;
        require(image.width <= kSide && image.height <= kSide);
        std::vector<uint8_t> picture(size_t{3} * kSide * kSide);
        receiver.pointer().draw(picture, kSide, kSide, size_t{3} * kSide);
    }
    return receiver.counts().shapes > 0;
}

std::string cursor_seed() {
    using namespace wfd::cursor;
    const auto png = CursorImage{3, 2, {6, {1, 2, 3, 4}}}.to_png().value();
    const auto size = static_cast<uint32_t>(png.size());
    std::string seed;
    uint16_t sequence = 0;
    for (const Message& message : std::vector<Message>{
             Shape{.kind = Kind::AlphaPng, .fragment = {1, size, 0, std::span(png).first(20)}},
             Fragment{1, size, 20, std::span(png).subspan(20)}, Position{-1, 15},
             Shape{.fragment = {.image_id = 2}}}) {
        const std::string datagram = as_text(serialize({sequence++, message}));
        seed += static_cast<char>(datagram.size()) + datagram;
    }
    return seed;
}

bool supplicant(std::string_view input) {
    const auto event = link::parse_event(input);
    if (event) {
        require(event->peer.empty() || link::parse_mac(event->peer) == event->peer);
        require(event->group.interface.empty() || link::is_interface_name(event->group.interface));
        require(event->group.psk.empty() || link::is_psk(event->group.psk));
    }
    return link::parse_peer(input) || event;
}

bool traces(std::string_view input) {
    trace::Overview overview;
    const auto summary = trace::summarize(
        trace::from_bytes(input),
        [&](const trace::Row& row, const auto& timing) { overview.add(row, timing); });
    if (!summary)
        return false;
    trace::to_text(trace::check(trace::from_bytes(input)).value());
    trace::to_text(*summary, *summary);
    trace::draw_timeline(overview, *summary, "");
    return true;
}

constexpr size_t kDatagramBytes = 12 + wfd::ts::kPacketSize;

// castport-sink's handling of a source's RTP packets.
bool stream(std::string_view input) {
    sink::PictureAssembler pictures;
    sink::Survey survey;
    sink::RtpPacket::parse(as_bytes(input));
    for (size_t at = 0; at < input.size(); at += kDatagramBytes) {
        if (const auto packet =
                sink::RtpPacket::parse(as_bytes(input.substr(at, kDatagramBytes)))) {
            survey.stream.add(*packet);
            for (const sink::Picture& picture : pictures.add(*packet))
                survey.add(picture);
        }
    }
    return pictures.pictures() > 0 && survey.stream.pcr_pid;
}

std::string stream_seed() {
    wfd::ts::Writer writer;
    std::vector<uint8_t> packets;
    writer.write_tables(packets, {wfd::ts::Video(), wfd::ts::Audio::Aac}, 1s);
    writer.start_picture(packets, as_bytes("\0\0\1\x67\x42\xc0\x1f\0\0\1\x65\x88"s), 1s, true);
    std::string seed;
    for (size_t i = 0; i < packets.size() / wfd::ts::kPacketSize; ++i)
        seed += "\x80\x21\0"s + static_cast<char>(i) + std::string(8, '\0') +
                as_text(packets).substr(i * wfd::ts::kPacketSize, wfd::ts::kPacketSize);
    return seed;
}

#ifdef HAVE_PCAP
bool capture(std::string_view input) {
    std::string bytes(input);
    std::FILE* file = fmemopen(bytes.data(), bytes.size(), "rb");
    const auto survey = file != nullptr ? sink::survey_capture(file) : fail("");
    return survey && survey->stream.pcr_pid && !survey->formats.empty();
}

// A pcap file of raw IPv4 packets, with a short session.
std::string capture_seed() {
    std::string seed = "\xa1\xb2\xc3\xd4\0\2\0\4\0\0\0\0\0\0\0\0\0\0\xff\xff\0\0\0\xe4"s;
    const auto word = [](size_t value) {
        return std::string{0, 0, static_cast<char>(value >> 8), static_cast<char>(value)};
    };
    std::array<size_t, 2> sent{};
    const auto add = [&](bool tcp, bool from_source, const std::string& payload) {
        std::string packet = "\x45\0\0\0\0\0\0\0\1"s + (tcp ? '\6' : '\21') + "\0\0"s +
                             word(from_source ? 1 : 2) + word(from_source ? 2 : 1) + "\0\7\0\7"s +
                             word(sent[from_source]) +
                             (tcp ? word(0) + "\x50\0\0\0"s + word(0) : "") + payload;
        sent[from_source] += tcp ? payload.size() : 0;
        seed += word(0) + word(seed.size()) + word(packet.size()) + word(packet.size()) + packet;
    };
    const std::string m4 =
        "wfd_video_formats: 00 00 01 01 00000001 00000000 00000000 00 0000 0000 00 none none\r\n";
    add(true, true, "OPTIONS * RTSP/1.0\r\nCSeq: 1\r\nRequire: org.wfa.wfd1.0\r\n\r\n");
    add(true, true, wfd::rtsp::Message{"SET_PARAMETER", "*", 0, {{"CSeq", "2"}}, m4}.serialize());
    add(true, false, "RTSP/1.0 200 OK\r\nCSeq: 2\r\n\r\n");
    add(true, false, "SETUP * RTSP/1.0\r\nCSeq: 1\r\nTransport: RTP/AVP;client_port=7\r\n\r\n");
    add(false, true, stream_seed());
    return seed;
}
#endif

}  // namespace

std::vector<Target> parser_targets() {
    const std::vector<wfd::Mode> modes{{1920, 1080, 60}, {1280, 720, 50}, {800, 600, 30}};
    const std::string mac = "02:00:00:00:01:00";
    return {
        {"rtsp", rtsp, rtsp_seeds()},
        {"parameters",
         parameters,
         {wfd::default_sink_offer("TV").to_string(),
          "wfd2_video_formats: 00 01 01 0040 000000080100 0 0 00 1 3 0 00\r\n"
          "wfd2_audio_codecs: AAC 00000001 00\r\nmicrosoft_max_bitrate: 1500000\r\n"
          "microsoft_rtcp_capability: supported\r\nmicrosoft_teardown_reason: C00D36CB why\r\n"
          "microsoft_cursor: full 0x0200 0x0200 50001\r\n"
          "wfd_uibc_capability: generic_cap_list=Mouse;hidc_cap_list=Keyboard/USB;port=none\r\n"
          "wfd_client_rtp_ports: RTP/AVP/UDP;unicast 19000 0 mode=play\r\n"}},
        {"edid", edid, {as_text(wfd::build_edid("TV", modes))}},
        {"information-element", information_element, {as_text(wfd::to_subelement({}))}},
        {"mice",
         mice,
         {wfd::mice::serialize(
             {wfd::mice::Command::SourceReady, u"Laptop", 7236, wfd::mice::SourceId{1}})}},
        {"uibc", uibc, {"\0\0\0\x0e\2\0\6\1\0\0\1\0\2\0"s, "\x10\1\0\x0c\0\0\1\0\0\0\1\4"s}},
        {"cursor", cursor, {cursor_seed()}},
        {"supplicant",
         supplicant,
         {"<3>P2P-GROUP-STARTED p2p-wlan0-0 client ssid=\"DIRECT-\\x41b\" freq=2412 psk=" +
              std::string(64, 'a') + " go_dev_addr=" + mac +
              " [PERSISTENT] ip_addr=10.0.0.2 ip_mask=255.255.255.0 go_ip_addr=10.0.0.1",
          "<3>P2P-GROUP-STARTED p2p-0 GO ssid=\"D\" freq=2412 passphrase=\"12345678\" "
          "go_dev_addr=" +
              mac,
          "<3>P2P-PROV-DISC-SHOW-PIN " + mac + " 12345670 p2p_dev_addr=" + mac,
          "<3>AP-STA-CONNECTED " + mac + " p2p_dev_addr=" + mac,
          "<3>WPS-FAIL msg=8 config_error=18",
          mac + "\ndevice_name=TV\nconfig_methods=0x188\nlevel=-40\ngroup_capab=0x1\n"
                "wfd_subelems=00000600111c4400c8\n"}},
        {"trace",
         traces,
         {"time_us,event,frame,part,processing_us,rate_kbps,size_bytes\n1,FRAME_START,1,0,0,0,0\n"
          "5,COLOR_CONVERT_COMPLETE,1,0,4,0,0\n9,ENCODE_COMPLETE,1,0,4,8000,900\n"
          "12,CHUNK_SENT,1,0,0,0,900\n20,FRAME_DROPPED,2,0,0,0,0\n",
          "\xef\xbb\xbfTitle\r\n\"Event\";Time_us;Frame;Part;processing_us;rate_kbps\r\n"
          "MIRACAST_CHUNK_TYPE_FRAME_START;1;1;0;0;0\r\n",
          "Time (ms),Event ID,ChunkType,FrameNumber,PartNumber,ProcessingTime,EncodeRate\n"
          "1.25,1035,3,1,0,0,0\n2.5,1036,,1,0,,\n"}},
        {"tracerpt",
         traces,
         {R"(<Events><Event><System><Provider Name="Microsoft-Windows-DxgKrnl"/><EventID>1036</EventID>)"
          R"(<TimeCreated SystemTime="2026-01-02T03:04:05.123456700+01:00"/></System><EventData>)"
          R"(<Data Name="FrameNumber"> 7</Data><Data Name="PartNumber">0x0</Data></EventData></Event></Events>)",
          "Event Name, Event ID, Clock-Time, User Data\r\n"
          "Microsoft-Windows-DxgKrnl, 1018, 134381968769700000, 0x1, 0, 2, 7, 0, 90, 8000\r\n"
          "Microsoft-Windows-DxgKrnl, 1037, 134381968769800000, 0x1, \"IFRAME_RQ \"\r\n"}},
        {"stream", stream, {stream_seed()}},
#ifdef HAVE_PCAP
        {"capture", capture, {capture_seed()}},
#endif
    };
}

}  // namespace castport::fuzz
