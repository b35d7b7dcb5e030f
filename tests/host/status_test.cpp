// SPDX-License-Identifier: MIT
// The session's status, and the messages that carry it from an untrusted host.
#include <fcntl.h>
#include <gtest/gtest.h>

#include <cmath>

#include "userspace/lib/session/control_format.h"

namespace castport::test {
namespace {

const StreamStatus kFullReport{"TV", "x264", VideoMode{1920, 1080, 60}, Playback::Paused, 8000,
                               1.5,  12.3};
const std::map<std::string, std::string> kFullDetails{
    {"sink", "TV"},    {"encoder", "x264"},        {"mode", "1920x1080@60"}, {"state", "paused"},
    {"loss", "1.5 %"}, {"bitrate", "8000 kbit/s"}, {"latency", "12.3 ms"}};

TEST(SessionStatus, AReportIsAlsoPutIntoWordsAndKeepsTheFieldsThatItLacks) {
    SessionStatus status;
    EXPECT_TRUE(status.update(kFullReport));
    EXPECT_EQ(status.details, kFullDetails);
    EXPECT_FALSE(status.update(StreamStatus{.latency_ms = 12.31}));
    EXPECT_EQ(status.stream, kFullReport);

    const SessionStatus before = status;
    EXPECT_TRUE(status.update(StreamStatus{.video_kbps = 500}));
    const auto changed = status.details_changed_since(before);
    ASSERT_EQ(changed.size(), 1U);
    EXPECT_EQ(changed[0].value, "500 kbit/s");
}

TEST(SessionStatus, AFigureThatIsOutOfDateIsWithdrawn) {
    SessionStatus status;
    status.update(kFullReport);
    EXPECT_TRUE(status.update(StreamStatus::from(
        {.fields = CASTPORT_REPORT_LATENCY, .latency_us = CASTPORT_REPORT_UNKNOWN})));
    EXPECT_FALSE(status.stream.latency_ms || status.details.contains("latency"));
    EXPECT_EQ(status.stream.loss_percent, 1.5);
}

TEST(SessionStatus, ADriverThatOnlySetsDetailsStillGivesFigures) {
    SessionStatus status;
    for (const auto& [name, value] : kFullDetails)
        EXPECT_TRUE(status.update(Detail{name, value}));
    EXPECT_EQ(status.stream, kFullReport);

    for (const char* name : {"mode", "state", "bitrate", "loss", "latency"})
        status.update(Detail{name, "-1e99 or so"});
    EXPECT_EQ(status.stream, (StreamStatus{"TV", "x264"}));
}

TEST(SessionStatus, AHostsTextIsBoundedAndPrintableAndItsFiguresAreNumbers) {
    SessionStatus status;
    status.update(StreamStatus{.sink_name = "\033" + std::string(5000, 'x'), .loss_percent = NAN});
    EXPECT_EQ(status.stream, (StreamStatus{"?" + std::string(1023, 'x')}));
    for (int i = 0; i < 100; ++i)
        status.update(Detail{std::to_string(i), ""});
    EXPECT_EQ(status.details.size(), 64U);
}

control::Packet start_packet() {
    return control::encode(
        control::Start{.rtsp_socket = Fd(open("/dev/null", O_RDONLY | O_CLOEXEC)),
                       .rates = {1, 2, 3},
                       .sink_name = std::string("a\0b", 3),
                       .transcript = Fd(open("/dev/null", O_RDONLY | O_CLOEXEC))});
}

TEST(ControlFormat, AMessageArrivesWithEachDescriptorInItsPlace) {
    const auto message = control::decode(start_packet());
    ASSERT_TRUE(message);
    const auto& start = std::get<control::Start>(message.value());
    EXPECT_TRUE(start.rtsp_socket && !start.trace && start.transcript);
    EXPECT_EQ(start.rates.remote_max_bit_rate, 3U);
    EXPECT_EQ(start.sink_name, std::string("a\0b", 3));
    EXPECT_EQ(std::get<StreamStatus>(control::decode(control::encode(kFullReport)).value()),
              kFullReport);
}

TEST(ControlFormat, AnythingButExactlyOneValidMessageIsRefused) {
    const size_t whole = start_packet().bytes.size();
    for (size_t size = 0; size < whole + 3; ++size) {
        control::Packet packet = start_packet();
        packet.bytes.resize(size);
        EXPECT_EQ(control::decode(std::move(packet)).has_value(), size == whole) << size;
    }
    control::Packet lacking = start_packet();
    lacking.fds.pop_back();
    EXPECT_FALSE(control::decode(std::move(lacking)));
    EXPECT_FALSE(control::decode({"\x7f"}));

    control::Packet phase = control::encode(control::PhaseEntered{});
    phase.bytes[1] = 100;
    EXPECT_FALSE(control::decode(std::move(phase)));
}

}  // namespace
}  // namespace castport::test
