// SPDX-License-Identifier: MIT
#include <sys/socket.h>

#include <csignal>
#include <thread>

#include "tests/network/rig.h"
#include "tests/support/sink.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/network/signalling.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using wfd::mice::Command;
using wfd::mice::Message;
using wfd::mice::take_message;

std::string bytes(std::string_view hex) {
    const auto parsed = parse_hex(hex).value();
    return {parsed.begin(), parsed.end()};
}

Endpoint endpoint(std::string_view text) {
    return Endpoint::parse(text).value();
}

const std::string kSourceReady =
    bytes("0023 01 01  00 0004 5400 5600  02 0002 1c44  03 0010 0102030405060708090a0b0c0d0e0f10");
const Message kSourceReadyFields{
    Command::SourceReady, u"TV", 7236, {{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}}};

TEST(Mice, TheSizeCountsTheHeaderAndOnlyTheNameIsLittleEndian) {
    EXPECT_EQ(serialize(kSourceReadyFields), kSourceReady);
}

TEST(Mice, AMessageIsTakenOnlyOnceItIsWholeAndTheNextIsLeft) {
    std::string received;
    for (const char byte : kSourceReady) {
        EXPECT_EQ(take_message(received).value(), std::nullopt);
        received += byte;
    }
    received += "next";
    EXPECT_EQ(take_message(received).value(), kSourceReadyFields);
    EXPECT_EQ(received, "next");
}

TEST(Mice, FieldsComeInAnyOrderAndUnknownOnesAndAByteOrderMarkAreSkipped) {
    std::string received = bytes("0014 01 01  02 0002 1c44  63 0001 00  00 0004 fffe 5400");
    EXPECT_EQ(take_message(received).value(), (Message{Command::SourceReady, u"T", 7236}));
}

TEST(Mice, ALongNameIsCutBetweenCharacters) {
    const std::u16string start(259, u'a');
    std::string sent =
        wfd::mice::serialize({Command::StopProjection, start + u"\U0001F4FA and more"});
    EXPECT_EQ(take_message(sent).value().value().name, start);
}

TEST(Mice, AMalformedMessageIsRefusedWithItsFault) {
    for (const auto& [hex, fault] : std::map<std::string, std::string>{
             {"0004 02 01", "its version is 2, not 1"},
             {"0003 01 01", "its stated size is smaller than its header"},
             {"0006 01 01 0200", "a field's header is cut short"},
             {"0008 01 01 02 0002 1c", "field 2 is longer than its message"},
             {"0008 01 01 02 0001 1c", "field 2 cannot have 1 bytes"},
             {"0009 01 02 03 0002 0102", "field 3 cannot have 2 bytes"},
             {"0211 01 02 00 020a" + std::string(1044, '4'), "field 0 cannot have 522 bytes"}}) {
        std::string received = bytes(hex);
        EXPECT_EQ(take_message(received), fail(fault));
    }
}

// The test plays the sink, on a different loopback address from the source.
class Network : public NetworkRig {
protected:
    std::string address() const { return Endpoint::local(listener_.get())->to_string(); }

    // Connects. The sink runs `script` when it receives SOURCE_READY.
    Connected connect_while(const std::function<void()>& script, const std::string& to = {}) {
        const std::jthread sink([&] {
            ASSERT_TRUE(wait_readable(listener_.get(), kPatience));
            source_.emplace(accept_tcp(listener_.get()).value());
            ready_ = next_message().value();
            script();
        });
        return connect(to.empty() ? address() : to);
    }

    Result<Message> next_message() {
        const Deadline deadline = deadline_after(kPatience);
        while (std::chrono::steady_clock::now() < deadline &&
               wait_for({source_->fd()}, deadline).any()) {
            const auto message = source_->receive();
            if (!message)
                return fail(message.error());
            if (*message)
                return **message;
        }
        return fail("the source sent no message");
    }

    Result<Fd> open_rtsp(std::string_view from = "127.0.0.2:0") const {
        return link::connect_from(
            Endpoint::peer(source_->fd())->with_port(ready_.rtsp_port.value()),
            endpoint(from).address, kPatience, -1);
    }
    void send_hex(std::string_view hex) const { ASSERT_TRUE(write_all(source_->fd(), bytes(hex))); }
    std::unique_ptr<link::Link> established() {
        return connect_while([&] { rtsp_ = open_rtsp().value(); }).value();
    }

    Fd listener_ = listen_tcp(endpoint("127.0.0.2:0")).value();
    std::optional<link::Signalling> source_;
    Message ready_;
    Fd rtsp_;
};

TEST_F(Network, TheSinkGetsOurNameAndPortAndItsConnectionBecomesTheRtspSocket) {
    const auto link = established();
    EXPECT_EQ(ready_.command, Command::SourceReady);
    EXPECT_EQ(ready_.name, u"Büro");
    EXPECT_EQ(Endpoint::peer(link->take_rtsp_socket().get())->to_string(),
              Endpoint::local(rtsp_.get())->to_string());
    EXPECT_EQ(link->interface(), "lo");
    EXPECT_TRUE(link->check());
}

TEST_F(Network, AnAddressWithoutAPortMeans7250) {
    // The port is fixed, so each test process uses its own loopback address.
    const std::string host = Endpoint{{htonl(0x7f400000U + getpid())}}.host();
    listener_ = listen_tcp(endpoint(host + ":7250")).value();
    EXPECT_TRUE(connect_while([&] { rtsp_ = open_rtsp(host + ":0").value(); }, host));
}

TEST_F(Network, AnotherClientIsDisconnectedAndThePortClosesOnceTheSinkConnects) {
    const auto link = connect_while([&] {
        const Fd stranger = open_rtsp("127.0.0.3:0").value();
        char byte = 0;
        ASSERT_TRUE(wait_readable(stranger.get(), kPatience));
        EXPECT_EQ(recv(stranger.get(), &byte, 1, 0), 0);
        rtsp_ = open_rtsp().value();
    });
    EXPECT_EQ(Endpoint::peer(link.value()->take_rtsp_socket().get())->host(), "127.0.0.2");
    EXPECT_TRUE(fails_with(open_rtsp(), ECONNREFUSED, "refused"));
}

TEST_F(Network, EndingTheLinkSendsStopProjectionWithTheSameIdAndCloses) {
    established().reset();
    ASSERT_TRUE(ready_.source_id);
    EXPECT_EQ(next_message().value(),
              (Message{Command::StopProjection, u"Büro", std::nullopt, ready_.source_id}));
    EXPECT_TRUE(fails_with(next_message(), ECONNRESET, "closed"));
}

TEST_F(Network, StopProjectionEndsTheLinkNormallyEvenAfterAnUnknownCommand) {
    const auto link = established();
    send_hex("0005 01 63 ff  0004 01 02");
    EXPECT_EQ(await_loss(*link).code, ESHUTDOWN);
    source_.reset();
    EXPECT_TRUE(fails_with(link->check(), ESHUTDOWN, "the TV ended the session"));
}

TEST_F(Network, HalfAMessageDoesNotBlockAndAClosedConnectionLosesTheLink) {
    const auto link = established();
    send_hex("ffff 01 02 00");
    ASSERT_TRUE(wait_readable(link->fd(), kPatience));
    EXPECT_TRUE(link->check());
    source_.reset();
    EXPECT_EQ(await_loss(*link).message,
              "lost the connection to the TV: the connection was closed");
}

TEST_F(Network, AnyPinOrEncryptionMessageSuggestsAnotherTransport) {
    for (const char* hex : {"0008 01 03 04 0001 16", "0008 01 04 05 0001 03", "0006 01 05 9c3e",
                            "0008 01 06 07 0001 02"})
        EXPECT_TRUE(
            fails_with(connect_while([&] { send_hex(hex); }), EPROTONOSUPPORT, "demands a PIN"));
}

TEST_F(Network, ASinkThatDisconnectsSuggestsAnotherTransport) {
    EXPECT_TRUE(
        fails_with(connect_while([&] { source_.reset(); }), EPROTONOSUPPORT, "use Wi-Fi Direct"));
}

TEST_F(Network, RequestingAPinFailsBeforeTheSinkIsContacted) {
    EXPECT_TRUE(fails_with(connect(address(), {.use_pin = true}), EPROTONOSUPPORT, "PIN"));
    EXPECT_FALSE(wait_readable(listener_.get(), 0ms));
}

TEST_F(Network, StopProjectionInPlaceOfRtspIsARefusal) {
    EXPECT_TRUE(
        fails_with(connect_while([&] { send_hex("0004 01 02"); }), link::kDeclined, "declined"));
}

TEST_F(Network, AServerOfAnotherProtocolIsReported) {
    EXPECT_TRUE(fails_with(
        connect_while([&] { EXPECT_TRUE(write_all(source_->fd(), "HTTP/1.1 400\r\n")); }), EPROTO,
        "not Miracast over Infrastructure"));
}

TEST_F(Network, ASilentSinkTimesOutAndIsToldToStop) {
    config_.timeout_factor = 0.02;
    EXPECT_TRUE(fails_with(connect_while([] {}), ETIMEDOUT, "did not open RTSP"));
    EXPECT_EQ(next_message().value().command, Command::StopProjection);
}

TEST_F(Network, CancellingTellsTheSinkToStop) {
    EXPECT_TRUE(fails_with(connect_while([&] { cancel_.set(); }), ECANCELED, "cancelled"));
    EXPECT_EQ(next_message().value().command, Command::StopProjection);
}

TEST_F(Network, AnUnreachableSinkIsReportedWithTheRemedy) {
    const std::string gone = address();
    listener_.reset();
    EXPECT_TRUE(fails_with(connect(gone), ECONNREFUSED, gone + ": Connection refused; check that"));
}

TEST_F(Network, ABadAddressIsRefusedInPrintableText) {
    for (const char* bad : {"", "tv", "127.0.0.2:", "127.0.0.2:0", "127.0.0.2:70000", "::1"})
        EXPECT_TRUE(fails_with(connect(bad), EINVAL, "write it like")) << bad;
    EXPECT_TRUE(fails_with(connect("\x1b[2J"), EINVAL, "'?[2J'"));
}

TEST_F(Network, AnRtspPortInUseIsReported) {
    config_.rtsp_port = Endpoint::local(listener_.get())->port;
    EXPECT_TRUE(fails_with(connect(address()), EADDRINUSE, "the port is in use"));
}

class NetworkSink : public NetworkRig {
protected:
    std::string start(Arguments arguments = {}) {
        arguments.insert(arguments.begin(), {"castport-sink", "--network", "127.0.0.2:0"});
        const std::string line = await(sink_.emplace(arguments), "listening: ");
        return line.substr(line.find(' ') + 1);
    }

    std::optional<Program> sink_;
};

TEST_F(NetworkSink, ConnectsBackSpeaksRtspAndStopsWhenTold) {
    config_.name = "Büro\x1b[2J\xff";
    auto link = connect(start()).value();
    EXPECT_EQ(await(*sink_, "source: "), "source: Büro?[2J\uFFFD");
    const Fd rtsp = link->take_rtsp_socket();
    ASSERT_TRUE(write_all(rtsp.get(), "OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n"));
    std::string reply(15, ' ');
    ASSERT_TRUE(wait_readable(rtsp.get(), kPatience));
    recv(rtsp.get(), reply.data(), reply.size(), MSG_WAITALL);
    EXPECT_EQ(reply, "RTSP/1.0 200 OK");

    link.reset();
    await(*sink_, "stopped by the source");
    EXPECT_EQ(sink_->wait(), 0) << sink_->output();
}

TEST_F(NetworkSink, ItSendsStopProjectionWhenItIsEnded) {
    const auto link = connect(start()).value();
    await(*sink_, "connected: ");
    sink_->signal(SIGTERM);
    EXPECT_EQ(await_loss(*link).code, ESHUTDOWN);
}

TEST_F(NetworkSink, ItCanDemandAPinAndThenWaitsForTheNextSource) {
    const std::string address = start({"--demand-pin"});
    for (int source = 0; source < 2; ++source) {
        EXPECT_TRUE(fails_with(connect(address), EPROTONOSUPPORT, "demands a PIN"));
        EXPECT_EQ(await(*sink_, "turned away"), "turned away: the source gave no PIN");
    }
}

}  // namespace
}  // namespace castport::test
