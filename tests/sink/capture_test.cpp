// SPDX-License-Identifier: MIT
// --read-pcap and --compare, on what tshark captures of a session in a network namespace.
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "tests/support/sink.h"
#include "tests/support/text.h"
#include "userspace/programs/castport-sink/observer.h"

namespace castport::test {
namespace {

using nlohmann::json;

// dumpcap is tshark's capturing half. A marker in the other traffic shows how far it has got.
constexpr const char* kCaptureScript = R"(
    cd "$0"; PATH=$PATH:/usr/sbin:/sbin
    ip link set lo up mtu 1500
    mark() {
        until grep -qs "$1" ethernet.pcapng && grep -qs "$1" cooked.pcap; do
            kill -0 $ethernet $cooked; echo "$1" >/dev/udp/127.0.0.1/9; sleep 0.1
        done
    }
    dumpcap -q -B 32 -i lo -w - >ethernet.pcapng & ethernet=$!
    dumpcap -q -B 32 -i any -P -w - >cooked.pcap & cooked=$!
    trap 'kill $ethernet $cooked; wait' EXIT
    mark marker-at-the-start
    castport cast --listen 127.0.0.1:7777 --source test --mode 640x480@60 & cast=$!
    castport-sink --connect 127.0.0.1:7777 --retry 90 --frames 30 --report live.json </dev/null
    wait $cast
    mark marker-at-the-end
)";

class Captured : public testing::Test {
protected:
    static void SetUpTestSuite() { folder.emplace(); }
    static void TearDownTestSuite() { folder.reset(); }

    void SetUp() override {
        static const Finished captured =
            run({"unshare", "--map-root-user", "--net", "bash", "-ec", kCaptureScript, path("")});
        ASSERT_EQ(captured.status, 0) << captured.err;
    }

    static std::string path(const std::string& name) { return folder->path(name); }

    static void make(const std::string& script) {
        const Finished made = run({"sh", "-ec", "cd \"$0\"; " + script, path("")});
        ASSERT_EQ(made.status, 0) << made.err;
    }

    static Finished read(const std::string& name) {
        return run({"castport-sink", "--read-pcap", path(name), "--report", "--json"});
    }

    // What does not depend on where or when the packets were seen.
    static json essence(const json& report) {
        json texts;
        for (const json& message : report["transcript"])
            texts[message["from"].get<std::string>()].push_back(message["text"]);
        return {report["session"]["source"],
                report["session"]["formats"],
                report["session"]["software"],
                report["session"]["transcript_is_whole"],
                report["stream"]["streams"],
                report["stream"]["lost_packets"],
                report["video"]["slices_per_picture"],
                report["video"]["level_idc"],
                texts};
    }

    static inline std::optional<Scratch> folder;
};

TEST_F(Captured, EachKindOfCaptureGivesTheReportOfTheLiveSink) {
    const json live = json::parse(folder->read("live.json"));
    make(
        "editcap -t 0.002 ethernet.pcapng late.pcapng; "
        "mergecap -F nsecpcap -w twice.pcap ethernet.pcapng late.pcapng");
    for (const char* name : {"ethernet.pcapng", "cooked.pcap", "twice.pcap"}) {
        const Finished done = read(name);
        ASSERT_EQ(done.status, 0) << done.err;
        const json report = json::parse(done.out);
        EXPECT_EQ(essence(report), essence(live)) << name;
        EXPECT_GE(report["video"]["pictures"], live["video"]["pictures"]);
        EXPECT_EQ(report["session"]["end"], "the sink ended the session");
    }
}

TEST_F(Captured, SegmentsMayBeSplitSwappedAndSentAgain) {
    sink::Observer observer;
    const auto add_in_pieces = [&](const sink::CapturedPacket& packet) {
        sink::CapturedPacket piece = packet;
        for (size_t end = packet.tcp ? packet.payload.size() : 0; end > 7; end -= 7) {
            piece.sequence = packet.sequence + end - 7;
            piece.payload = packet.payload.subspan(end - 7, 7);
            observer.add(piece);
        }
        piece.sequence = packet.sequence;
        piece.payload = packet.payload.first(std::min<size_t>(9, packet.payload.size()));
        observer.add(packet.tcp ? piece : packet);
    };
    ASSERT_TRUE(sink::read_capture(std::fopen(path("cooked.pcap").c_str(), "rb"), add_in_pieces));
    const auto pieced = observer.finish(sink::CaptureEnd::Clean);
    ASSERT_TRUE(pieced);
    const json whole = json::parse(read("cooked.pcap").out)["transcript"];
    ASSERT_EQ(pieced->rtsp.transcript.size(), whole.size());
    for (size_t i = 0; i < whole.size(); ++i)
        EXPECT_EQ(whole[i]["text"], pieced->rtsp.transcript[i].text);
}

TEST_F(Captured, WhatACaptureLacksIsSaid) {
    make(
        "editcap -s 96 cooked.pcap short.pcap; editcap -T ieee-802-11 cooked.pcap radio.pcap; "
        "head -c $(($(wc -c <cooked.pcap) / 2 | 1)) cooked.pcap >half.pcap; "
        "tshark -r cooked.pcap -Y udp -w udp.pcap; "
        "tshark -r cooked.pcap -Y 'not frame contains \"wfd_presentation_URL\"' -w gap.pcap");
    EXPECT_TRUE(contains(read("short.pcap").err, "only the start of each packet"));
    EXPECT_TRUE(contains(read("radio.pcap").err, "not in monitor mode"));
    EXPECT_TRUE(contains(read("udp.pcap").err, "no Wi-Fi Display session begins in it"));
    EXPECT_TRUE(contains(read("live.json").err, "not a pcap or pcapng file"));
    EXPECT_TRUE(
        contains(json::parse(read("half.pcap").out)["session"]["end"].dump(), "the capture "));
    const json gap = json::parse(read("gap.pcap").out);
    EXPECT_EQ(gap["session"]["transcript_is_whole"], false);
    EXPECT_GE(gap["video"]["pictures"], 30);
    EXPECT_EQ(run({"castport-sink", "--read-pcap", path("cooked.pcap"), "--png", "x"}).status, 2);
}

TEST_F(Captured, CompareMarksOnlyTheDifferences) {
    json other = json::parse(folder->read("live.json"));
    other["session"]["software"] = "Other\x1b[2J";
    other["video"]["slices_per_picture"]["max"] = 68;
    const Finished compared = run({"castport-sink", "--compare", path("live.json"),
                                   folder->write("other.json", other.dump())});
    std::vector<std::string> marked;
    std::istringstream lines(compared.out);
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with('*'))
            marked.push_back(line);
    }
    ASSERT_EQ(marked.size(), 2U) << compared.out << compared.err;
    EXPECT_TRUE(contains(compared.out, "Other?[2J"));
    EXPECT_TRUE(marked[1].starts_with("* slices_per_picture max") && marked[1].ends_with(" 68"));
    EXPECT_TRUE(
        contains(run({"castport-sink", "--compare", path("live.json"), path("cooked.pcap")}).err,
                 "cooked.pcap is not a report in JSON"));
}

}  // namespace
}  // namespace castport::test
