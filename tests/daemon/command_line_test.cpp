// SPDX-License-Identifier: MIT
// What a person types, and reads back.
#include <glib.h>

#include <csignal>

#include "tests/daemon/fixture.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

TEST_F(Daemon, WithoutACommandThereIsHelpAndAMistypedCommandGetsASuggestion) {
    for (const Arguments& arguments : {Arguments{}, Arguments{"help"}}) {
        const Finished help = castport(arguments);
        EXPECT_EQ(help.status, 0);
        EXPECT_TRUE(contains(help.out, "castport connect Living room"));
    }
    EXPECT_TRUE(contains(castport({"help", "connect"}).out, "--bitrate"));
    for (const auto& [typed, advice] :
         {std::pair("conect", "`castport connect`?"), std::pair("stauts", "`castport status`?"),
          std::pair("disc", "`castport disconnect`?"),
          std::pair("frobnicate", "see `castport help`")}) {
        const Finished mistake = castport({typed, "TV"});
        EXPECT_EQ(mistake.status, 2);
        EXPECT_TRUE(contains(mistake.err, advice));
    }
}

TEST_F(Daemon, ABadValueExitsWithTwoBeforeTheDaemonIsAsked) {
    for (const Arguments& arguments :
         std::initializer_list<Arguments>{{"connect", "TV", "--mode", "1081p"},
                                          {"connect", "--bitrate", "fast"},
                                          {"connect", "--latency", "low"},
                                          {"connect", "--audio", "tone"},
                                          {"cast", "TV", "--bitrate", "8"},
                                          {"set"},
                                          {"set", "mute"},
                                          {"set", "mute=maybe"},
                                          {"set", "encoder=x264"}}) {
        const Finished mistake = castport(arguments);
        EXPECT_EQ(mistake.status, 2) << arguments.back() << ": " << mistake.err;
    }
}

TEST_F(Daemon, ANameNeedsNoQuotesAndNoNameMeansTheLastTv) {
    start();
    EXPECT_TRUE(contains(castport({"connect"}).err, "no TV has been connected yet"));
    for (const Arguments& arguments : {Arguments{"connect", "Living", "room", "--mode", "848x480",
                                                 "--bitrate", "8M", "--audio", "none"},
                                       Arguments{"connect"}}) {
        Tv tv;
        announce("network " + tv.address() + " - Living room\nnetwork 127.0.0.1:1 - Living\n");
        const Finished connect = castport(arguments);
        EXPECT_TRUE(contains(connect.out, "Connected to Living room")) << connect.err;
        const std::string host = g_get_host_name();
        EXPECT_TRUE(contains(await(tv, "source: "), host.starts_with("localhost")
                                                        ? "Castport"
                                                        : host.substr(0, host.find('.'))));
        EXPECT_EQ(status(".details.audio") == "none", arguments.size() > 1);
        castport({"disconnect"});
    }
}

TEST_F(Daemon, OnATerminalTheFirstTvIsChosenFromAList) {
    Tv tv;
    announce("direct 02:00:00:00:00:01 - Attic\ndirect 02:00:00:00:00:02 " + tv.address() +
             " Den\n");
    start();
    Program terminal({"script", "-qec", "castport connect", "/dev/null"}, environment_);
    await(terminal, "  2  Den");
    terminal.send("7");
    terminal.send("2");
    EXPECT_EQ(terminal.wait(), 0) << terminal.output();
    EXPECT_TRUE(contains(terminal.out(), "Connected to Den"));
}

TEST_F(Daemon, WatchingFollowsASessionAndDropsAFigureThatIsOutOfDate) {
    Tv tv({"--name", "Den"});
    start("", "source = 'test'");
    const auto watch = begin_castport({"status", "--watch"});
    await(*watch, "idle");
    ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
    await(*watch, "Latency: ");
    tv.send("pause");
    await(*watch, "paused");
    EXPECT_TRUE(eventually([&] { return status(".latency_ms") == "null"; }));
    const std::string text = castport({"status"}).out;
    for (const char* left_out : {"Latency", "Bit rate", "CBP", "sink", "EDID"})
        EXPECT_FALSE(contains(text, left_out));
    EXPECT_TRUE(contains(castport({"status", "--verbose"}).out, "Format: "));
    tv.send("teardown");
    await(*watch, "the TV ended the session");
    watch->signal(SIGINT);
    EXPECT_EQ(watch->wait(), 0);

    const auto json = begin_castport({"status", "--watch", "--json"});
    EXPECT_EQ(query(await(*json, "state"), ".state"), "idle");
    daemon().signal(SIGTERM);
    EXPECT_EQ(json->wait(), 1);
    EXPECT_TRUE(contains(json->err(), "castportd has stopped"));
}

}  // namespace
}  // namespace castport::test
