// SPDX-License-Identifier: MIT
#include "wfd/cursor.h"

#include <gtest/gtest.h>

#include <numeric>

#include "userspace/lib/base/text.h"
#include "wfd/capabilities.h"

namespace castport::wfd::cursor {
namespace {

std::vector<uint8_t> packet_of(const std::string& message_in_hex) {
    return parse_hex("8000 0102 00000000 00000000 " + message_in_hex).value();
}

TEST(Cursor, BothSpellingsOfTheCapabilityAreRead) {
    EXPECT_EQ(Capability::parse("none 0100 0040 4abf"), (Capability{false, 256, 64, 19135}));
    EXPECT_EQ(Capability::parse("full 0x0200 0x0200 50001"), (Capability{true, 512, 512, 50001}));
    EXPECT_EQ(Capability::parse("none 0040 0040 5000")->port, 0x5000);
    EXPECT_EQ(Capability::parse("none 0x40 0x40 5000")->port, 5000);
    EXPECT_EQ(Capability::parse("FULL 0040 0040 50001")->port, 50001);
    EXPECT_EQ((Capability{false, 256, 64, 19135}).to_string(), "none 0100 0040 4abf");
}

TEST(Cursor, ACapabilityThatCannotBeUsedMeansNoCursor) {
    for (const char* value : {"", "none", "full", "none 0100 0100", "some 0100 0100 4abf",
                              "none 0000 0100 4abf", "none 0100 0100 0000", "none 10000 0100 4abf",
                              "full 0x0200 0x0200 70000", "none -100 0100 4abf", "none 1 1 1 1"})
        EXPECT_EQ(Capability::parse(value), std::nullopt) << value;
}

TEST(Cursor, TheSourceAsksForTheCapabilityAndReadsTheReply) {
    EXPECT_TRUE(SinkCapabilities::query().get(kCapability));
    const auto reply = Parameters::parse("microsoft_cursor: none 0100 0100 4abf\r\n").value();
    EXPECT_EQ(SinkCapabilities::from(reply).extensions.cursor.value().port, 0x4abf);
}

TEST(Cursor, EachMessageIsWrittenAndReadInNetworkByteOrder) {
    const std::vector<uint8_t> data{0xaa, 0xbb};
    const std::vector<std::pair<Message, std::string>> cases{
        {Position{-2, 0x304}, "01 0007 fffe 0304"},
        {Shape{Kind::AlphaPng, {12, -10}, 18, 15, {0x1234, 0x200, 0, data}},
         "02 0014 00000200 1234 000c fff6 03 0012 000f aabb"},
        {Fragment{0x1234, 0x200, 0x100, data}, "03 000f 00000200 1234 00000100 aabb"},
        {split_shape(7, Kind::Hidden, {}, {}).at(0), "02 0012 00000000 0007 00000000 01 00000000"},
    };
    for (const auto& [message, hex] : cases) {
        const std::vector<uint8_t> bytes = packet_of(hex);
        EXPECT_EQ(serialize({0x102, message}), bytes) << hex;
        EXPECT_EQ(serialize(parse(bytes).value()), bytes) << hex;
    }
}

TEST(Cursor, AShapeOfAnySizeIsSplitIntoPacketsThatFit) {
    for (const size_t size : {1, 1298, 1299, 1298 + 1303, 1298 + 1304, 270000}) {
        std::vector<uint8_t> png(size);
        std::iota(png.begin(), png.end(), 0);
        std::vector<uint8_t> joined;
        for (const Message& message : split_shape(1, Kind::AlphaPng, {}, png)) {
            const std::vector<uint8_t> bytes = serialize({0, message});
            const Message read = parse(bytes).value().message;
            const Fragment part =
                joined.empty() ? std::get<Shape>(read).fragment : std::get<Fragment>(read);
            EXPECT_LE(bytes.size(), kMaxPacketBytes);
            EXPECT_FALSE(part.data.empty());
            EXPECT_EQ(part.offset, joined.size());
            EXPECT_EQ(part.total_bytes, size);
            joined.insert(joined.end(), part.data.begin(), part.data.end());
        }
        EXPECT_EQ(joined, png);
    }
}

TEST(Cursor, MalformedPacketsAreRefused) {
    for (const char* hex : {
             "01 0007 0000 00",                                  // cut short
             "01 0008 0000 0000",                                // longer than the packet
             "01 0002 0000 0000",                                // shorter than its own header
             "04 0007 0000 0000",                                // an unknown type
             "02 0007 0000 0000",                                // too short for a shape
             "02 0012 00000000 0001 00000000 04 00000000",       // an unknown kind
             "02 0014 00000001 0001 00000000 03 00000000 aabb",  // more data than the image has
             "03 000f 00000010 0001 0000000f aabb",              // beyond the image's end
             "03 000f 00000010 0001 ffffffff aabb",              // a negative offset
         })
        EXPECT_FALSE(parse(packet_of(hex))) << hex;
    std::vector<uint8_t> not_rtp = packet_of("01 0007 0000 0000");
    not_rtp[0] = 0x40;
    EXPECT_FALSE(parse(not_rtp));
}

}  // namespace
}  // namespace castport::wfd::cursor
