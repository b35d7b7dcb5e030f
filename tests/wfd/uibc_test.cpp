// SPDX-License-Identifier: MIT
#include "wfd/uibc.h"

#include <gtest/gtest.h>

#include "userspace/lib/base/text.h"

namespace castport::wfd::uibc {
namespace {

std::string bytes_of(std::string_view hex) {
    const auto bytes = parse_hex(hex).value();
    return {bytes.begin(), bytes.end()};
}

TEST(Uibc, TheSourceTakesWhatEvdevCanCarry) {
    const auto offer = Capability::parse(
        "input_category_list=GENERIC, HIDC; generic_cap_list=mouse,Gesture, Mouse, Wand; "
        "hidc_cap_list=Keyboard/BT, Camera/USB, RemoteControl/No-SP, Mouse;port=none");
    EXPECT_EQ(offer.accepted(7000).to_string(),
              "input_category_list=GENERIC, HIDC;generic_cap_list=Mouse;"
              "hidc_cap_list=Keyboard/BT, RemoteControl/No-SP;port=7000");
    EXPECT_TRUE(Capability::parse("none").empty());
}

TEST(Uibc, APacketMayHoldATimestampSeveralInputsAndPadding) {
    std::string bytes =
        bytes_of("1000 001c 1234  02 0006 01 03 0140 00f0  05 0003 000000  07 0002 2005  0000");
    std::string start = bytes.substr(0, 27);
    EXPECT_EQ(take_packet(start), std::nullopt);
    const auto inputs = take_packet(bytes).value().value();
    ASSERT_EQ(inputs.size(), 2U);
    const auto& pointer = std::get<Pointer>(inputs[0]);
    EXPECT_EQ(std::tuple(pointer.id, pointer.x, pointer.y), std::tuple(3, 320, 240));
    const auto& scroll = std::get<Scroll>(inputs[1]);
    EXPECT_EQ(std::tuple(scroll.horizontal, scroll.in_notches, scroll.amount),
              std::tuple(true, false, -5));
    EXPECT_EQ(bytes, "");
}

TEST(Uibc, AWrongLengthIsReported) {
    for (const auto& [hex, cause] : {std::pair{"0000 0002", "shorter than its header"},
                                     {"0000 0008 03 0005 00", "longer than its packet"},
                                     {"0001 000a 01 00 00 0008 00", "longer than its packet"}}) {
        std::string bytes = bytes_of(hex);
        const auto packet = take_packet(bytes);
        ASSERT_FALSE(packet) << hex;
        EXPECT_TRUE(contains_ignoring_case(packet.error().message, cause))
            << packet.error().message;
    }
}

}  // namespace
}  // namespace castport::wfd::uibc
