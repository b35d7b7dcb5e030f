// SPDX-License-Identifier: MIT
// Choosing a sink from a name or an address that the user typed.
#include "tests/daemon/fixture.h"
#include "userspace/lib/link/pin.h"
#include "userspace/lib/session/sink.h"

namespace castport::test {
namespace {

using connection::choose;
using connection::merge;
using connection::parse_address;
using link::parse_pin;

link::Sink direct(const char* address, const char* name) {
    return {.transport = link::TransportKind::Direct, .address = address, .name = name};
}

link::Sink network(const char* address, const char* name, const char* direct_address = "") {
    return {.transport = link::TransportKind::Network,
            .address = address,
            .name = name,
            .direct_address = direct_address};
}

std::string chosen(const char* text) {
    const auto sink =
        choose(merge({direct("02:00:00:00:00:01", "Living room"),
                      direct("02:00:00:00:00:02", "Living room 2"),
                      direct("02:00:00:00:00:03", "Straße"), network("10.0.0.4:7250", "Télé")}),
               text);
    return sink ? sink->name : sink.error().message;
}

TEST(Choice, AnyUnambiguousPartMatchesInAnyCase) {
    EXPECT_EQ(chosen("M 2"), "Living room 2");
    EXPECT_EQ(chosen("STRASSE"), "Straße");
    EXPECT_EQ(chosen("TE\u0301L"), "Télé");
}

TEST(Choice, AWholeNameOrAnAddressWins) {
    EXPECT_EQ(chosen(" living ROOM "), "Living room");
    EXPECT_EQ(chosen("02-00-00-00-00-02"), "Living room 2");
    EXPECT_EQ(chosen("10.0.0.4"), "Télé");
}

TEST(Choice, ASinkThatAlternatesItsNameMatchesBothAndShowsTheReadableName) {
    for (const bool readable_first : {true, false}) {
        link::Sink known;
        for (const bool readable : {readable_first, !readable_first, readable_first})
            connection::update(known, direct("02:00:00:00:00:01",
                                             readable ? "Roku 4 - 501" : "DIRECT-roku-501-0A1B"));
        const auto sinks = merge({known});
        EXPECT_EQ(sinks.at(0).other_names.size(), 1U);
        for (const char* text : {"roku 4", "DIRECT-roku-501-0A1B", "0a1b"})
            EXPECT_EQ(choose(sinks, text).value().name, "Roku 4 - 501");
    }
}

TEST(Choice, AnAmbiguousPartListsTheCandidates) {
    EXPECT_EQ(chosen("liv"),
              "'liv' could be Living room (02:00:00:00:00:01), Living room 2 (02:00:00:00:00:02); "
              "give more of the name, or the address");
}

TEST(Choice, NoMatchListsTheSinksThatWereFound) {
    EXPECT_TRUE(contains(chosen("kitchen"), "no TV matches 'kitchen' among Living room ("));
    EXPECT_TRUE(contains(chosen("  "), "no TV matches"));
}

TEST(Choice, ASinkSeenOnBothTransportsIsListedOnce) {
    for (const link::Sink& on_network :
         {network("10.0.0.4:7250", "TV"),
          network("10.0.0.4:7250", "TV, at length", "02:00:00:00:00:01")}) {
        const auto sinks = merge({direct("02:00:00:00:00:01", "TV"), on_network});
        ASSERT_EQ(sinks.size(), 1U);
        EXPECT_EQ(sinks[0],
                  (connection::Sink{on_network.name, "10.0.0.4:7250", "02:00:00:00:00:01"}));
    }
}

TEST(Choice, SinksWithTheSameNameStaySeparate) {
    const link::Sink one = direct("02:00:00:00:00:01", "TV");
    const auto three = merge({one, direct("02:00:00:00:00:02", "TV"), network("10.0.0.4:1", "TV")});
    EXPECT_EQ(three.size(), 3U);
    EXPECT_EQ(choose(three, "TV").error().code, ENOTUNIQ);
    EXPECT_EQ(merge({one, network("10.0.0.4:1", "TV", "02:00:00:00:00:09")}).size(), 2U);
}

TEST(Choice, TheFormOfAnAddressSelectsTheTransport) {
    EXPECT_EQ(parse_address("02:AB:00:00:00:01").value().direct_address, "02:ab:00:00:00:01");
    EXPECT_EQ(parse_address("10.0.0.4").value().network_address, "10.0.0.4:7250");
    EXPECT_EQ(parse_address("10.0.0.4:99").value().network_address, "10.0.0.4:99");
    for (const char* name : {"10.0.0", "TV: 4", "02:00:00:00:00", "1234", ""})
        EXPECT_FALSE(parse_address(name)) << name;
}

TEST(Choice, APinMayContainSpacesAndDashes) {
    EXPECT_EQ(parse_pin(" 1234 5670\r").value(), "12345670");
    EXPECT_EQ(parse_pin("1234-5670").value(), "12345670");
    for (const char* wrong : {"", "1234567", "1234567a", "1234\nP2P_FLUSH"})
        EXPECT_FALSE(parse_pin(wrong)) << wrong;
}

}  // namespace
}  // namespace castport::test
