// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/cavlc.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string_view>

namespace castport::h264 {
namespace {

struct Code {
    uint8_t value = 0;
    uint8_t length = 0;
};

consteval std::array<Code, 16> row(std::string_view text) {
    std::array<Code, 16> codes{};
    Code* code = codes.data();
    for (const char digit : text) {
        if (digit == ' ') {
            ++code;
        } else {
            code->value = 2 * code->value + (digit - '0');
            ++code->length;
        }
    }
    return codes;
}

// Table 9-5: a row for each number of levels, and in it a code for each number of trailing ones.
constexpr std::array kTokensBelow2{
    row("1"),
    row("000101 01"),
    row("00000111 000100 001"),
    row("000000111 00000110 0000101 00011"),
    row("0000000111 000000110 00000101 000011"),
    row("00000000111 0000000110 000000101 0000100"),
    row("0000000001111 00000000110 0000000101 00000100"),
    row("0000000001011 0000000001110 00000000101 000000100"),
    row("0000000001000 0000000001010 0000000001101 0000000100"),
    row("00000000001111 00000000001110 0000000001001 00000000100"),
    row("00000000001011 00000000001010 00000000001101 0000000001100"),
    row("000000000001111 000000000001110 00000000001001 00000000001100"),
    row("000000000001011 000000000001010 000000000001101 00000000001000"),
    row("0000000000001111 000000000000001 000000000001001 000000000001100"),
    row("0000000000001011 0000000000001110 0000000000001101 000000000001000"),
    row("0000000000000111 0000000000001010 0000000000001001 0000000000001100"),
    row("0000000000000100 0000000000000110 0000000000000101 0000000000001000"),
};
constexpr std::array kTokensBelow4{
    row("11"),
    row("001011 10"),
    row("000111 00111 011"),
    row("0000111 001010 001001 0101"),
    row("00000111 000110 000101 0100"),
    row("00000100 0000110 0000101 00110"),
    row("000000111 00000110 00000101 001000"),
    row("00000001111 000000110 000000101 000100"),
    row("00000001011 00000001110 00000001101 0000100"),
    row("000000001111 00000001010 00000001001 000000100"),
    row("000000001011 000000001110 000000001101 00000001100"),
    row("000000001000 000000001010 000000001001 00000001000"),
    row("0000000001111 0000000001110 0000000001101 000000001100"),
    row("0000000001011 0000000001010 0000000001001 0000000001100"),
    row("0000000000111 00000000001011 0000000000110 0000000001000"),
    row("00000000001001 00000000001000 00000000001010 0000000000001"),
    row("00000000000111 00000000000110 00000000000101 00000000000100"),
};
constexpr std::array kTokensBelow8{
    row("1111"),
    row("001111 1110"),
    row("001011 01111 1101"),
    row("001000 01100 01110 1100"),
    row("0001111 01010 01011 1011"),
    row("0001011 01000 01001 1010"),
    row("0001001 001110 001101 1001"),
    row("0001000 001010 001001 1000"),
    row("00001111 0001110 0001101 01101"),
    row("00001011 00001110 0001010 001100"),
    row("000001111 00001010 00001101 0001100"),
    row("000001011 000001110 00001001 00001100"),
    row("000001000 000001010 000001101 00001000"),
    row("0000001101 000000111 000001001 000001100"),
    row("0000001001 0000001100 0000001011 0000001010"),
    row("0000000101 0000001000 0000000111 0000000110"),
    row("0000000001 0000000100 0000000011 0000000010"),
};
constexpr std::array kChromaDcTokens{
    row("01"),
    row("000111 1"),
    row("000100 000110 001"),
    row("000011 0000011 0000010 000101"),
    row("000010 00000011 00000010 0000000"),
};

// Tables 9-7 to 9-9: a row for each number of levels from 1, a code for each number of zeros.
constexpr std::array kZeros{
    row("1 011 010 0011 0010 00011 00010 000011 000010 0000011 0000010 00000011 00000010 000000011 "
        "000000010 000000001"),
    row("111 110 101 100 011 0101 0100 0011 0010 00011 00010 000011 000010 000001 000000"),
    row("0101 111 110 101 0100 0011 100 011 0010 00011 00010 000001 00001 000000"),
    row("00011 111 0101 0100 110 101 100 0011 011 0010 00010 00001 00000"),
    row("0101 0100 0011 111 110 101 100 011 0010 00001 0001 00000"),
    row("000001 00001 111 110 101 100 011 010 0001 001 000000"),
    row("000001 00001 101 100 011 11 010 0001 001 000000"),
    row("000001 0001 00001 011 11 10 010 001 000000"),
    row("000001 000000 0001 11 10 001 01 00001"),
    row("00001 00000 001 11 10 01 0001"),
    row("0000 0001 001 010 1 011"),
    row("0000 0001 01 1 001"),
    row("000 001 1 01"),
    row("00 01 1"),
    row("0 1"),
};
constexpr std::array kChromaDcZeros{
    row("1 01 001 000"),
    row("1 01 00"),
    row("1 0"),
};

// Table 9-10: a row for each number of zeros left from 1, a code for each run.
constexpr std::array kRuns{
    row("1 0"),
    row("1 01 00"),
    row("11 10 01 00"),
    row("11 10 01 001 000"),
    row("11 10 011 010 001 000"),
    row("11 000 001 011 010 101 100"),
    row("111 110 101 100 011 010 001 0001 00001 000001 0000001 00000001 000000001 0000000001 "
        "00000000001"),
};

using Patterns = std::array<uint8_t, 48>;
constexpr Patterns kIntraPatterns{47, 31, 15, 0,  23, 27, 29, 30, 7,  11, 13, 14, 39, 43, 45, 46,
                                  16, 3,  5,  10, 12, 19, 21, 26, 28, 35, 37, 42, 44, 1,  2,  4,
                                  8,  17, 18, 20, 24, 6,  9,  22, 25, 32, 33, 34, 36, 40, 38, 41};
constexpr Patterns kInterPatterns{0,  16, 1,  2,  4,  8,  32, 3,  5,  10, 12, 15, 47, 7,  11, 13,
                                  14, 6,  9,  31, 35, 37, 42, 44, 33, 34, 36, 40, 39, 43, 45, 46,
                                  17, 18, 20, 24, 19, 21, 26, 28, 23, 27, 29, 30, 22, 25, 38, 41};

// Table 9-5's column for nC of 8 and more is a code of fixed length.
constexpr auto kTokensFrom8 = [] {
    std::array<std::array<Code, 16>, 17> codes{};
    for (int count = 0; count <= 16; ++count) {
        for (int ones = 0; ones <= 3; ++ones)
            codes[count][ones] = {static_cast<uint8_t>(count == 0 ? 3 : (count - 1) << 2 | ones),
                                  6};
    }
    return codes;
}();

// A table spares branches, which a processor could not predict here.
constexpr std::array kTokensByNc{&kTokensBelow2, &kTokensBelow2, &kTokensBelow4,
                                 &kTokensBelow4, &kTokensBelow8, &kTokensBelow8,
                                 &kTokensBelow8, &kTokensBelow8, &kTokensFrom8};

Code token(int count, int ones, int nc) {
    return (*kTokensByNc[std::min(nc, 8)])[count][ones];
}

constexpr Patterns codes_of(const Patterns& patterns) {
    Patterns codes{};
    for (size_t code = 0; code < patterns.size(); ++code)
        codes[patterns[code]] = code;
    return codes;
}

// A prefix of zeros, a one, and a suffix.
void put_level_code(BitCursor& cursor, int code, int suffix_length) {
    const int escape = suffix_length == 0 ? 30 : 15 << suffix_length;
    if (code >= escape) [[unlikely]] {
        cursor.put(1 << 12 | (code - escape), 16 + 12);
    } else if (code >= 14 && suffix_length == 0) [[unlikely]] {
        cursor.put(1 << 4 | (code - 14), 15 + 4);
    } else {
        const int one = 1 << suffix_length;
        cursor.put(one | (code & (one - 1)), (code >> suffix_length) + 1 + suffix_length);
    }
}

}  // namespace

int put_levels(BitCursor& cursor, std::span<const int16_t> levels, uint32_t nonzero, int nc) {
    const bool is_chroma_dc = levels.size() == 4;
    // Both are in reverse order. The values end with zeros, which are not trailing ones.
    std::array<int, 16 + 3> values;
    std::array<int, 16> positions;
    int count = 0;
    for (; nonzero != 0; ++count) {
        const int position = 31 - std::countl_zero(nonzero);
        nonzero ^= 1U << position;
        positions[count] = position;
        values[count] = levels[position];
    }
    std::fill_n(&values[count], 3, 0);
    const auto is_one = [&](int i) { return std::abs(values[i]) == 1 ? 1 : 0; };
    const auto sign = [&](int i) { return static_cast<uint32_t>(values[i]) >> 31; };
    const int ones = is_one(0) * (1 + is_one(1) * (1 + is_one(2)));
    const uint32_t signs = (sign(0) << 2 | sign(1) << 1 | sign(2)) >> (3 - ones);

    BitCursor bits = cursor;
    const Code start = is_chroma_dc ? kChromaDcTokens[count][ones] : token(count, ones, nc);
    bits.put(uint64_t{start.value} << ones | signs, start.length + ones);
    int suffix_length = count > 10 && ones < 3 ? 1 : 0;
    // After fewer than three trailing ones, the next level cannot be 1.
    for (int i = ones, least = ones < 3 ? 2 : 1; i < count; ++i, least = 1) {
        const int size = std::abs(values[i]);
        put_level_code(bits, 2 * (size - least) + static_cast<int>(sign(i)), suffix_length);
        suffix_length = std::max(suffix_length, 1);
        suffix_length = std::min(suffix_length + (size > 3 << (suffix_length - 1) ? 1 : 0), 6);
    }

    if (count > 0 && count < std::ssize(levels)) {
        int zeros = positions[0] + 1 - count;
        const Code total =
            is_chroma_dc ? kChromaDcZeros[count - 1][zeros] : kZeros[count - 1][zeros];
        bits.put(total.value, total.length);
        for (int i = 0; i + 1 < count && zeros > 0; ++i) {
            const int run = positions[i] - positions[i + 1] - 1;
            const Code code = kRuns[std::min(zeros, 7) - 1][run];
            bits.put(code.value, code.length);
            zeros -= run;
        }
    }
    cursor = bits;
    return count;
}

void put_no_levels(BitCursor& cursor, int nc) {
    const Code code = token(0, 0, nc);
    cursor.put(code.value, code.length);
}

void put_block_pattern(BitWriter& bits, int pattern, bool intra) {
    static constexpr Patterns kIntraCodes = codes_of(kIntraPatterns);
    static constexpr Patterns kInterCodes = codes_of(kInterPatterns);
    bits.put_ue((intra ? kIntraCodes : kInterCodes)[pattern]);
}

}  // namespace castport::h264
