// SPDX-License-Identifier: MIT
// Bits, Exp-Golomb codes and the byte stream.
#include <gtest/gtest.h>

#include "tests/h264/yuv.h"
#include "userspace/lib/h264/annex_b.h"
#include "userspace/lib/h264/bit_reader.h"
#include "userspace/lib/h264/bit_writer.h"

namespace castport::test {
namespace {

using Bytes = std::vector<uint8_t>;
using h264::BitReader;
using h264::BitWriter;
using h264::NalType;

Bytes finished(BitWriter& writer) {
    const auto bytes = writer.finish();
    return {bytes.begin(), bytes.end()};
}

Bytes escaped(const Bytes& rbsp) {
    Bytes stream;
    h264::escape(rbsp, stream);
    return stream;
}

TEST(BitWriter, WritesTheStandardsExpGolombCodes) {
    BitWriter writer;
    for (const uint32_t value : {0, 1, 2, 3, 7})
        writer.put_ue(value);
    EXPECT_EQ(finished(writer), (Bytes{0b1'010'011'0, 0b0100'0001, 0b000'1'0000}));
    writer.clear();
    for (const int value : {0, 1, -1, 2, -2})
        writer.put_se(value);
    EXPECT_EQ(finished(writer), (Bytes{0b1'010'011'0, 0b0100'0010, 0b1'1'000000}));
}

TEST(BitWriter, KnowsTheLengthOfEachCode) {
    for (int value = -600; value <= 600; ++value) {
        BitWriter writer;
        writer.put_se(value);
        ASSERT_EQ(writer.size_in_bits(), h264::se_bits(value));
        writer.clear();
        writer.put_ue(value + 600);
        ASSERT_EQ(writer.size_in_bits(), h264::ue_bits(value + 600));
    }
}

TEST(BitWriter, PadsWithZerosBeforeAlignedBytes) {
    BitWriter writer;
    writer.put(0b101, 3);
    writer.put_aligned(Bytes{0xab});
    writer.put_aligned(Bytes{0xcd});
    EXPECT_EQ(finished(writer), (Bytes{0xa0, 0xab, 0xcd, 0x80}));
}

TEST(BitWriter, RewindTakesBackWholeWords) {
    BitWriter writer;
    writer.put(0b11, 2);
    const BitWriter::Position position = writer.position();
    for (int i = 0; i < 100; ++i)
        writer.put(UINT32_MAX, 32);
    writer.rewind(position);
    writer.put(0, 2);
    EXPECT_EQ(finished(writer), Bytes{0b1100'1000});
}

TEST(BitReader, ReadsWhatTheWriterWrote) {
    Random random(1);
    std::vector<std::pair<uint32_t, int>> fields{{UINT32_MAX - 1, 32}, {0, 0}};
    for (int i = 0; i < 2000; ++i) {
        const int count = random.between(1, 32);
        fields.emplace_back(random.bits() >> (32 - count), count);
    }
    BitWriter writer;
    for (const auto& [value, count] : fields) {
        writer.put(value, count);
        writer.put_ue(value);
    }
    const size_t size = writer.size_in_bits();
    BitReader reader(writer.finish());
    for (const auto& [value, count] : fields) {
        ASSERT_EQ(reader.take(count), value);
        ASSERT_EQ(reader.ue(), value);
    }
    EXPECT_TRUE(reader.good());
    EXPECT_TRUE(reader.at_end());
    EXPECT_EQ(reader.bits_read(), size);
}

TEST(BitReader, StopsAtTheStopBit) {
    const Bytes rbsp{0b1110'0000, 0, 0};
    BitReader reader(rbsp);
    EXPECT_EQ(reader.take(2), 3U);
    EXPECT_TRUE(reader.good());
    EXPECT_FALSE(reader.flag());
    EXPECT_FALSE(reader.good());
}

TEST(BitReader, RefusesACodeThatIsCutShortOrTooLong) {
    for (const Bytes& rbsp :
         {Bytes{}, Bytes{0, 0}, Bytes{0b0000'1010}, Bytes{0, 0, 0, 0, 255, 255, 255, 255, 255}}) {
        BitReader reader(rbsp);
        reader.skip_ue(1);
        EXPECT_FALSE(reader.good()) << testing::PrintToString(rbsp);
    }
}

TEST(Escape, BreaksUpOnlyWhatCouldBeMistaken) {
    for (const uint8_t last : {0, 1, 2, 3})
        EXPECT_EQ(escaped({0, 0, last, 9}), (Bytes{0, 0, 3, last, 9}));
    EXPECT_EQ(escaped({0, 0, 4, 0, 1}), (Bytes{0, 0, 4, 0, 1}));
    EXPECT_EQ(escaped({0, 0, 0, 0, 0, 1}), (Bytes{0, 0, 3, 0, 0, 3, 0, 1}));
    EXPECT_EQ(escaped({}), Bytes{});
}

TEST(Escape, LeavesOneUnitThatUnescapeRestores) {
    Random random(1);
    for (int round = 0; round < 2000; ++round) {
        Bytes rbsp{0x41};
        for (int count = random.between(0, 12); count > 0; --count)
            rbsp.push_back(random.pick({0, 0, 0, 0, 1, 2, 3, 4}));
        rbsp.push_back(random.pick({1, 0x80}));
        Bytes stream{0, 0, 1};
        h264::escape(rbsp, stream);
        const auto units = h264::find_units(stream);
        ASSERT_EQ(units.size(), 1U);
        ASSERT_EQ(h264::unescape(units[0]), rbsp);
    }
}

TEST(ReadStart, SeesTheHeadersUpToTheFirstSlice) {
    const auto start = h264::read_start(
        Bytes{0, 0, 0, 1, 0x67, 66, 0, 0, 1, 0x68, 0xce, 0, 0, 1, 0x65, 0x88, 0, 0, 1, 0x41, 0x88});
    EXPECT_TRUE(start.has_sps);
    EXPECT_TRUE(start.starts_picture);
    EXPECT_EQ(start.slice, NalType::IdrSlice);
    EXPECT_FALSE(h264::read_start(Bytes{0, 0, 1, 0x41, 0x88, 0, 0, 1, 0x67, 66}).has_sps);
}

TEST(ReadStart, APictureStartsAtADelimiterOrAtTheFirstMacroblock) {
    EXPECT_TRUE(h264::read_start(Bytes{0, 0, 1, 0x09, 0x30}).starts_picture);
    EXPECT_TRUE(h264::read_start(Bytes{0, 0, 1, 0x41, 0x88}).starts_picture);
    EXPECT_FALSE(h264::read_start(Bytes{0, 0, 1, 0x41, 0x48}).starts_picture);
}

TEST(ReadStart, AStreamThatIsCutShortStartsNothing) {
    const Bytes whole{0, 0, 1, 0x41, 0x88};
    for (size_t size = 0; size < whole.size(); ++size) {
        const auto start = h264::read_start(Bytes(whole.begin(), whole.begin() + size));
        EXPECT_FALSE(start.starts_picture) << size;
        EXPECT_EQ(start.slice.has_value(), size == 4) << size;
    }
}

}  // namespace
}  // namespace castport::test
