// SPDX-License-Identifier: MIT
// Sinks that send several messages in one TCP segment, and sinks that cannot read ours that way.
#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/socket.h>

#include <csignal>
#include <random>
#include <thread>

#include "tests/session/time_limit.h"
#include "tests/support/sink.h"
#include "tests/support/text.h"
#include "tests/wfd/scripted.h"
#include "userspace/lib/base/socket.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using wfd::ok;
using wfd::request;

// A sink that sends exactly the bytes that the test gives it.
class RawSink {
public:
    explicit RawSink(const Cast& cast)
        : rtp_(bind_rtp_pair(*Endpoint::parse("127.0.0.1:0")).value()),
          rtsp_(connect_tcp(*Endpoint::parse(cast.address()), kPatience).value()) {}

    void send(const std::string& bytes) const { ASSERT_TRUE(write_all(rtsp_.get(), bytes)); }

    // Returns the next message. Counts it as joined if it arrived in the same read as the previous
    // message.
    wfd::rtsp::Message receive() {
        const TimeLimit limit("a whole message");
        for (bool fresh = false;; fresh = true) {
            limit.check();
            if (auto message = parser_.next().value()) {
                joined_ += fresh ? 0 : 1;
                return *message;
            }
            std::array<char, 4096> bytes{};
            const ssize_t count = wait_readable(rtsp_.get(), kPatience)
                                      ? recv(rtsp_.get(), bytes.data(), bytes.size(), 0)
                                      : 0;
            if (count <= 0)
                throw std::runtime_error("the source has hung up or fallen silent");
            parser_.feed({bytes.data(), static_cast<size_t>(count)});
        }
    }

    void answer(const wfd::rtsp::Message& message, const std::string& body = "") const {
        send(ok(std::stoi(std::string(message.header("CSeq").value_or("0"))), "", body));
    }

    // Runs the exchange up to the reply to SETUP.
    void set_up(const std::string& more = "") {
        offer_ = wfd::kOffer + more;
        answer(receive());
        send(request("OPTIONS", 1, wfd::kRequire));
        receive();
        answer(receive(), offer_);
        answer(receive());
        answer(receive());
        send(request(
            "SETUP", 2,
            fmt::format("Transport: RTP/AVP/UDP;unicast;client_port={}\r\n", rtp_.rtp_port)));
        receive();
    }

    // Waits for `count` replies, and answers the source's requests meanwhile.
    void await_replies(size_t count) {
        for (const TimeLimit limit("the replies"); count > 0; limit.check()) {
            const wfd::rtsp::Message message = receive();
            if (!message.is_request())
                --count;
            else
                answer(message, message.method == "GET_PARAMETER" ? offer_ : "");
        }
    }

    // Waits for video, and answers the source's requests meanwhile.
    bool gets_video() {
        constexpr std::string_view kVideoStart{"\0\0\1\xe0", 4};
        std::array<uint8_t, 2048> storage{};
        const TimeLimit limit("the RTP socket to empty");
        while (receive_udp(rtp_.rtp, storage))
            limit.check();
        for (const auto end = std::chrono::steady_clock::now() + kPatience;
             std::chrono::steady_clock::now() < end;) {
            send(request("GET_PARAMETER", 1000));
            await_replies(1);
            wait_readable(rtp_.rtp.get(), 100ms);
            while (const auto datagram = receive_udp(rtp_.rtp, storage)) {
                if (contains(std::string(datagram->bytes.begin(), datagram->bytes.end()),
                             kVideoStart))
                    return true;
                limit.check();
            }
        }
        return false;
    }

    int joined() const { return joined_; }

private:
    RtpSockets rtp_;
    Fd rtsp_;
    wfd::rtsp::Parser parser_;
    std::string offer_;
    int joined_ = 0;
};

Arguments small_cast() {
    return {"--source", "test:still", "--mode", "640x360@30", "--set", "patience=10"};
}

// On a busy machine the reader may sleep through the gap between two messages, so one session
// without joined messages is enough. A driver that left no gap would join messages in every
// session.
TEST(Segments, MessagesReachTheSinkInSeparateReads) {
    bool apart = false;
    for (int attempt = 0; attempt < 10 && !apart; ++attempt) {
        Cast cast(small_cast());
        RawSink sink(cast);
        sink.set_up("microsoft_latency_management_capability: supported\r\n");
        sink.send(request("PLAY", 3));
        EXPECT_FALSE(sink.receive().is_request());
        EXPECT_TRUE(contains(sink.receive().body, "latency"));
        apart = sink.joined() == 0;
    }
    EXPECT_TRUE(apart);
}

TEST(Segments, TheServerHeaderHasTheWindowsTokenAndThenOurName) {
    const auto server_with = [](const char* setting) {
        Cast cast({"--source", "test:still", "--set", setting});
        RawSink sink(cast);
        sink.answer(sink.receive());
        sink.send(request("OPTIONS", 1, wfd::kRequire));
        return std::string(sink.receive().header("Server").value_or(""));
    };
    const std::string server = server_with("patience=10");
    EXPECT_TRUE(server.starts_with("MSMiracastSource/10.")) << server;
    EXPECT_TRUE(server.ends_with(" Castport/" CASTPORT_VERSION)) << server;
    EXPECT_EQ(server_with("windows-token=false"), "Castport/" CASTPORT_VERSION);
}

// For any batch of requests, each request gets a reply, a final PLAY starts the video, and the
// session ends normally.
TEST(Segments, TheSessionSurvivesAnyBatchOfMessages) {
    const std::vector<std::pair<std::string, std::string>> messages{
        {"SET_PARAMETER", "wfd_connector_type: 05\r\n"},
        {"PLAY", ""},
        {"PAUSE", ""},
        {"SET_PARAMETER", "wfd_idr_request\r\n"},
        {"SET_PARAMETER", "wfd_standby\r\n"},
        {"GET_PARAMETER", ""},
    };
    for (uint32_t seed = 0; seed < 16; ++seed) {
        std::mt19937 random(seed);
        Cast cast(small_cast());
        RawSink sink(cast);
        sink.set_up(seed % 4 == 3 ? "wfd_connector_type: none\r\nwfd_display_edid: 0000 none\r\n"
                                  : "");
        int sequence = 3;
        for (int round = 0; round < 2; ++round) {
            // The first seeds put each kind of message directly before the first PLAY.
            std::vector<size_t> batch{seed % messages.size()};
            while (seed >= messages.size() && random() % 5 != 0 && batch.size() < 100)
                batch.push_back(random() % messages.size());
            batch.push_back(1);
            std::string bytes;
            for (const size_t which : batch)
                bytes += request(messages[which].first, sequence++, "", messages[which].second);
            SCOPED_TRACE(bytes);
            sink.send(bytes);
            sink.await_replies(batch.size());
            ASSERT_TRUE(sink.gets_video()) << cast.output();
        }
        sink.send(request("PAUSE", sequence) + request("PLAY", sequence + 1) +
                  request("TEARDOWN", sequence + 2));
        EXPECT_EQ(cast.wait(), 0) << "seed " << seed << "\n" << cast.output();
    }
}

}  // namespace
}  // namespace castport::test
