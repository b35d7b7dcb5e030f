// SPDX-License-Identifier: MIT
// Sinks that join their messages in one TCP segment, or cannot take ours that way.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/socket.h>

#include <csignal>
#include <random>
#include <thread>

#include "tests/support/sink.h"
#include "tests/support/text.h"
#include "tests/wfd/scripted.h"
#include "userspace/lib/base/socket.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using wfd::ok;
using wfd::request;

// A sink that says exactly what the test writes.
class RawSink {
public:
    explicit RawSink(const Cast& cast)
        : rtp_(bind_rtp_pair(*Endpoint::parse("127.0.0.1:0")).value()),
          rtsp_(connect_tcp(*Endpoint::parse(cast.address()), kPatience).value()) {}

    void say(const std::string& bytes) const { ASSERT_TRUE(write_all(rtsp_.get(), bytes)); }

    // The next message. Any bytes that came with it count as joined.
    wfd::rtsp::Message hear() {
        for (bool fresh = false;; fresh = true) {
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
        say(ok(std::stoi(std::string(message.header("CSeq").value_or("0"))), "", body));
    }

    // Up to the answer to SETUP.
    void set_up(const std::string& more = "") {
        offer_ = wfd::kOffer + more;
        answer(hear());
        say(request("OPTIONS", 1, wfd::kRequire));
        hear();
        answer(hear(), offer_);
        answer(hear());
        answer(hear());
        say(request(
            "SETUP", 2,
            fmt::format("Transport: RTP/AVP/UDP;unicast;client_port={}\r\n", rtp_.rtp_port)));
        hear();
    }

    // Waits for that many replies, and answers the source's requests meanwhile.
    void await_replies(size_t count) {
        while (count > 0) {
            const wfd::rtsp::Message message = hear();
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
        while (receive_udp(rtp_.rtp, storage)) {
        }
        for (const auto end = std::chrono::steady_clock::now() + kPatience;
             std::chrono::steady_clock::now() < end;) {
            say(request("GET_PARAMETER", 1000));
            await_replies(1);
            wait_readable(rtp_.rtp.get(), 100ms);
            while (const auto datagram = receive_udp(rtp_.rtp, storage)) {
                if (contains(std::string(datagram->bytes.begin(), datagram->bytes.end()),
                             kVideoStart))
                    return true;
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

// On a busy machine the reader may sleep through a gap, so one clean session of several will do.
// Without the gap, none is.
TEST(Segments, ASinkThatReadsOneMessageAtATimeGetsThemApart) {
    bool apart = false;
    for (int attempt = 0; attempt < 10 && !apart; ++attempt) {
        Cast cast(small_cast());
        RawSink sink(cast);
        sink.set_up("microsoft_latency_management_capability: supported\r\n");
        sink.say(request("PLAY", 3));
        EXPECT_FALSE(sink.hear().is_request());
        EXPECT_TRUE(contains(sink.hear().body, "latency"));
        apart = sink.joined() == 0;
    }
    EXPECT_TRUE(apart);
}

TEST(Segments, RepliesNameTheSourceAsWindowsDoesAndThenTruly) {
    const auto server_with = [](const char* setting) {
        Cast cast({"--source", "test:still", "--set", setting});
        RawSink sink(cast);
        sink.answer(sink.hear());
        sink.say(request("OPTIONS", 1, wfd::kRequire));
        return std::string(sink.hear().header("Server").value_or(""));
    };
    const std::string server = server_with("patience=10");
    EXPECT_TRUE(server.starts_with("MSMiracastSource/10.")) << server;
    EXPECT_TRUE(server.ends_with(" Castport/" CASTPORT_VERSION)) << server;
    EXPECT_EQ(server_with("windows-token=false"), "Castport/" CASTPORT_VERSION);
}

// Whatever a batch holds, each message is answered, a last PLAY brings video, and the end is
// orderly.
TEST(Segments, AnyBatchOfMessagesLeavesTheSessionSound) {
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
            // The first seeds put each message just ahead of the first PLAY.
            std::vector<size_t> batch{seed % messages.size()};
            while (seed >= messages.size() && random() % 5 != 0)
                batch.push_back(random() % messages.size());
            batch.push_back(1);
            std::string bytes;
            for (const size_t which : batch)
                bytes += request(messages[which].first, sequence++, "", messages[which].second);
            SCOPED_TRACE(bytes);
            sink.say(bytes);
            sink.await_replies(batch.size());
            ASSERT_TRUE(sink.gets_video()) << cast.output();
        }
        sink.say(request("PAUSE", sequence) + request("PLAY", sequence + 1) +
                 request("TEARDOWN", sequence + 2));
        EXPECT_EQ(cast.wait(), 0) << "seed " << seed << "\n" << cast.output();
    }
}

}  // namespace
}  // namespace castport::test
