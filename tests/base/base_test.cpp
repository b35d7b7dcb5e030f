// SPDX-License-Identifier: MIT
#include <gtest/gtest.h>

#include <csignal>

#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/base/terminal.h"

namespace castport {
namespace {

TEST(Endpoint, ReadsAnAddressAndPort) {
    EXPECT_EQ(Endpoint::parse("127.0.0.1:7236")->to_string(), "127.0.0.1:7236");
    EXPECT_EQ(Endpoint::parse("localhost:0")->to_string(), "127.0.0.1:0");
    for (const char* bad : {"", "7236", "127.0.0.1", "127.0.0.1:", "127.0.0.1:65536", "tv:1"})
        EXPECT_FALSE(Endpoint::parse(bad)) << bad;
}

TEST(Socket, APortInUseIsNamed) {
    const auto first = listen_tcp(*Endpoint::parse("127.0.0.1:0"));
    const auto second = listen_tcp(*Endpoint::local(first->get()));
    ASSERT_FALSE(second);
    EXPECT_NE(second.error().message.find("the port is in use"), std::string::npos);
}

TEST(Socket, RtpIsOnAnEvenPortAndRtcpOnTheNext) {
    for (int i = 0; i < 20; ++i) {
        const auto pair = bind_rtp_pair(*Endpoint::parse("127.0.0.1:0"));
        ASSERT_TRUE(pair);
        EXPECT_EQ(pair->rtp_port % 2, 0);
        EXPECT_EQ(Endpoint::local(pair->rtp.get())->port, pair->rtp_port);
        EXPECT_EQ(Endpoint::local(pair->rtcp.get())->port, pair->rtp_port + 1);
    }
}

TEST(Printable, KeepsTextAndDisarmsTheRest) {
    EXPECT_EQ(printable("Wohnzimmer \xc3\xa4"), "Wohnzimmer \xc3\xa4");
    EXPECT_EQ(printable("a\x1b[2J\nb\xc2\x9b\xff"),
              "a?[2J?b?"
              "?");
    EXPECT_EQ(printable(std::string_view("a\0b", 3)), "a?b");
}

TEST(File, ReadingStopsAtTheLimit) {
    const test::Scratch scratch;
    const std::string path = scratch.write("ten", "0123456789");
    EXPECT_EQ(*read_file(path, 10), "0123456789");
    EXPECT_EQ(read_file(path, 9).error().code, EFBIG);
}

TEST(Child, GivesItsOutputAndStatus) {
    const auto finished =
        test::run({"sh", "-c", "echo $WORD; echo b >&2; exit 3"}, {{"WORD", "a"}});
    EXPECT_EQ(finished.status, 3);
    EXPECT_EQ(finished.out, "a\n");
    EXPECT_EQ(finished.err, "b\n");
}

TEST(Child, EndsWithItsOwner) {
    pid_t pid = 0;
    {
        const auto child = Child::spawn({.argv = {"sleep", "1000"}});
        pid = child->pid();
        ASSERT_EQ(kill(pid, 0), 0);
    }
    EXPECT_EQ(kill(pid, 0), -1);
}

}  // namespace
}  // namespace castport
