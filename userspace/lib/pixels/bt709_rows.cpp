// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/bt709_rows.h"

#include <array>
#include <cstring>
#include <vector>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace castport {
namespace {

// The weights are scaled by 2^15. The weights of U add up to 0, as do those of V, so that grey has
// no tint.
struct Weights {
    int r, g, b;
};
constexpr Weights kY{5983, 20127, 2032};
constexpr Weights kU{-3298, -11094, 14392};
constexpr Weights kV{14392, -13072, -1320};

// Chroma is taken from the sum of four pixels. The biases include the rounding.
constexpr int kLumaShift = 15;
constexpr int kChromaShift = 17;
constexpr int kLumaBias = (16 << kLumaShift) + (1 << (kLumaShift - 1));
constexpr int kChromaBias = (128 << kChromaShift) + (1 << (kChromaShift - 1));

struct Colour {
    int r, g, b;
    int weigh(Weights w) const { return r * w.r + g * w.g + b * w.b; }
    uint8_t luma() const { return (weigh(kY) + kLumaBias) >> kLumaShift; }
};

Colour load(const uint8_t* bgrx) {
    return {bgrx[2], bgrx[1], bgrx[0]};
}

// Written so that the compiler can vectorise it.
void convert_pairs(const uint8_t* __restrict top, const uint8_t* __restrict bottom,
                   uint8_t* __restrict y_top, uint8_t* __restrict y_bottom, uint8_t* __restrict u,
                   uint8_t* __restrict v, ptrdiff_t pairs) {
    for (ptrdiff_t i = 0; i < pairs; ++i) {
        const Colour a = load(top + 8 * i);
        const Colour b = load(top + 8 * i + 4);
        const Colour c = load(bottom + 8 * i);
        const Colour d = load(bottom + 8 * i + 4);
        y_top[2 * i] = a.luma();
        y_top[2 * i + 1] = b.luma();
        y_bottom[2 * i] = c.luma();
        y_bottom[2 * i + 1] = d.luma();
        const Colour sum{a.r + b.r + c.r + d.r, a.g + b.g + c.g + d.g, a.b + b.b + c.b + d.b};
        u[i] = (sum.weigh(kU) + kChromaBias) >> kChromaShift;
        v[i] = (sum.weigh(kV) + kChromaBias) >> kChromaShift;
    }
}

ColumnRange convert_portably(const RowPair& rows, int width) {
    constexpr int kPiece = 1024;
    std::array<uint8_t, kPiece> y_top, y_bottom;
    std::array<uint8_t, kPiece / 2> u, v;
    ColumnRange changed;
    for (int x = 0; x < width; x += kPiece) {
        const int count = std::min(kPiece, width - x);
        const RowPair piece = rows.from_column(x);
        convert_pairs(piece.top, piece.bottom, y_top.data(), y_bottom.data(), u.data(), v.data(),
                      count / 2);
        ColumnRange in_piece;
        update_row(piece.y_top, y_top.data(), count, 1, in_piece);
        update_row(piece.y_bottom, y_bottom.data(), count, 1, in_piece);
        update_row(piece.u, u.data(), count / 2, 2, in_piece);
        update_row(piece.v, v.data(), count / 2, 2, in_piece);
        if (in_piece.end != 0)
            changed.add(x + in_piece.first, x + in_piece.end);
    }
    return changed;
}

#ifdef __x86_64__

// Prefetches two cache lines for each 16 pixels, because the CPU's own prefetcher stops at each
// page boundary. One row after the other is faster than both at once. These hints have no effect on
// write-combined memory.
inline void prefetch_below(const RowPair& rows, int x, int width) {
    const uint8_t* lines =
        2 * x < width ? rows.next_top + 8 * x : rows.next_bottom + (8 * x - 4 * width);
    __builtin_prefetch(lines);
    __builtin_prefetch(lines + 64);
}

constexpr int word_pair(int low, int high) {
    return high * 65536 + (low & 0xffff);
}

// Eight pixels, as 16-bit pairs.
struct EightPixels {
    __m256i blue_red;
    __m256i green_x;
};

[[gnu::target("avx2")]] inline EightPixels load_eight(const uint8_t* bgrx) {
    const __m256i pixels = _mm256_stream_load_si256(reinterpret_cast<const __m256i*>(bgrx));
    return {_mm256_and_si256(pixels, _mm256_set1_epi16(0xff)), _mm256_srli_epi16(pixels, 8)};
}

[[gnu::target("avx2")]] inline __m256i weigh(const EightPixels& pixels, Weights w, int bias,
                                             int shift) {
    const __m256i blue_red =
        _mm256_madd_epi16(pixels.blue_red, _mm256_set1_epi32(word_pair(w.b, w.r)));
    const __m256i green = _mm256_madd_epi16(pixels.green_x, _mm256_set1_epi32(word_pair(w.g, 0)));
    const __m256i sum =
        _mm256_add_epi32(_mm256_add_epi32(blue_red, green), _mm256_set1_epi32(bias));
    return _mm256_srai_epi32(sum, shift);
}

[[gnu::target("avx2")]] inline __m256i luma(const EightPixels& left, const EightPixels& right) {
    return _mm256_packs_epi32(weigh(left, kY, kLumaBias, kLumaShift),
                              weigh(right, kY, kLumaBias, kLumaShift));
}

[[gnu::target("avx2")]] inline __m256i sum_squares(__m256i a, __m256i b, __m256i c, __m256i d) {
    return _mm256_hadd_epi32(_mm256_add_epi16(a, c), _mm256_add_epi16(b, d));
}

[[gnu::target("avx2")]] ColumnRange convert_avx2(const RowPair& given, int width) {
    const RowPair rows = given;  // a copy, which the stores cannot alias
    ColumnRange changed;
    for (int x = 0; x < width; x += 16) {
        prefetch_below(rows, x, width);
        const EightPixels a = load_eight(rows.top + 4 * x);
        const EightPixels b = load_eight(rows.top + 4 * x + 32);
        const EightPixels c = load_eight(rows.bottom + 4 * x);
        const EightPixels d = load_eight(rows.bottom + 4 * x + 32);

        // Packing works within each half of a register, so the results must be put back in order.
        const __m256i y = _mm256_permutevar8x32_epi32(_mm256_packus_epi16(luma(a, b), luma(c, d)),
                                                      _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
        const EightPixels sums{sum_squares(a.blue_red, b.blue_red, c.blue_red, d.blue_red),
                               sum_squares(a.green_x, b.green_x, c.green_x, d.green_x)};
        const __m256i words = _mm256_packs_epi32(weigh(sums, kU, kChromaBias, kChromaShift),
                                                 weigh(sums, kV, kChromaBias, kChromaShift));
        const __m256i bytes = _mm256_packus_epi16(words, words);
        const __m128i uv =
            _mm_unpacklo_epi16(_mm256_castsi256_si128(bytes), _mm256_extracti128_si256(bytes, 1));

        auto* const y_top = reinterpret_cast<__m128i*>(rows.y_top + x);
        auto* const y_bottom = reinterpret_cast<__m128i*>(rows.y_bottom + x);
        const __m128i old_uv =
            _mm_unpacklo_epi64(_mm_loadu_si64(rows.u + x / 2), _mm_loadu_si64(rows.v + x / 2));
        const __m256i differences =
            _mm256_or_si256(_mm256_xor_si256(y, _mm256_loadu2_m128i(y_bottom, y_top)),
                            _mm256_zextsi128_si256(_mm_xor_si128(uv, old_uv)));
        if (_mm256_testz_si256(differences, differences) != 0)
            continue;
        _mm256_storeu2_m128i(y_bottom, y_top, y);
        _mm_storeu_si64(rows.u + x / 2, uv);
        _mm_storeu_si64(rows.v + x / 2, _mm_srli_si128(uv, 8));
        changed.add(x, x + 16);
    }
    return changed;
}

// Processors that have these extensions do not lower their clock much for 512-bit vectors.
#define CASTPORT_AVX512 gnu::target("avx512bw,avx512vl,avx512vbmi,avx512vnni")

// The masked forms below keep every lane. GCC 12 warns wrongly about the unmasked forms.

// Sixteen pixels, as 16-bit pairs.
struct SixteenPixels {
    __m512i blue_red;
    __m512i green_green;
};

[[CASTPORT_AVX512]] inline SixteenPixels load_sixteen(const uint8_t* bgrx) {
    const __m512i pixels = _mm512_stream_load_si512(const_cast<uint8_t*>(bgrx));
    // Each number holds the indices of a pixel's four bytes. An index of 0x80 gives a zero.
    const __m512i greens =
        _mm512_set4_epi32(static_cast<int>(0x800d800d), static_cast<int>(0x80098009),
                          static_cast<int>(0x80058005), static_cast<int>(0x80018001));
    return {_mm512_and_si512(pixels, _mm512_set1_epi16(0xff)), _mm512_shuffle_epi8(pixels, greens)};
}

// The weights are doubled, which puts each result in the third byte of its 32 bits.
[[CASTPORT_AVX512]] inline __m512i luma(const SixteenPixels& pixels) {
    const __m512i sum = _mm512_dpwssd_epi32(_mm512_set1_epi32(2 * kLumaBias), pixels.blue_red,
                                            _mm512_set1_epi32(word_pair(2 * kY.b, 2 * kY.r)));
    return _mm512_dpwssd_epi32(sum, pixels.green_green, _mm512_set1_epi16(kY.g));
}

// Both pixels of each pair get the sum of their square.
[[CASTPORT_AVX512]] inline __m512i sum_squares(__m512i top, __m512i bottom) {
    const __m512i columns = _mm512_add_epi16(top, bottom);
    return _mm512_add_epi16(columns, _mm512_maskz_rol_epi64(0xff, columns, 32));
}

// Gives U and V in turn, each in the third byte of its 32 bits.
[[CASTPORT_AVX512]] inline __m512i chroma(const SixteenPixels& top, const SixteenPixels& bottom) {
    constexpr int kUBlueRed = word_pair(kU.b, kU.r), kVBlueRed = word_pair(kV.b, kV.r);
    constexpr int kUGreen = word_pair(kU.g, 0), kVGreen = word_pair(kV.g, 0);
    __m512i sum = _mm512_set1_epi32(kChromaBias);
    sum = _mm512_dpwssd_epi32(sum, sum_squares(top.blue_red, bottom.blue_red),
                              _mm512_set4_epi32(kVBlueRed, kUBlueRed, kVBlueRed, kUBlueRed));
    sum = _mm512_dpwssd_epi32(sum, sum_squares(top.green_green, bottom.green_green),
                              _mm512_set4_epi32(kVGreen, kUGreen, kVGreen, kUGreen));
    return _mm512_maskz_srli_epi32(0xffff, sum, kChromaShift - 16);
}

// Indices that gather the third bytes from two vectors: in order, or first U's and then V's.
constexpr std::array<uint8_t, 64> third_bytes(bool deinterleave) {
    std::array<uint8_t, 64> indices{};
    for (int i = 0; i < 32; ++i)
        indices[i] = 4 * (deinterleave ? i % 16 * 2 + i / 16 : i) + 2;
    return indices;
}

[[CASTPORT_AVX512]] inline __m256i gather(const std::array<uint8_t, 64>& indices, __m512i left,
                                          __m512i right) {
    return _mm512_maskz_extracti64x4_epi64(
        0xf, _mm512_permutex2var_epi8(left, _mm512_loadu_si512(indices.data()), right), 0);
}

[[CASTPORT_AVX512]] ColumnRange convert_avx512(const RowPair& given, int width) {
    static constexpr auto kLumaBytes = third_bytes(false);
    static constexpr auto kChromaBytes = third_bytes(true);
    const RowPair rows = given;  // a copy, which the stores cannot alias
    ColumnRange changed;
    for (int x = 0; x < width; x += 32) {
        prefetch_below(rows, x, width);
        prefetch_below(rows, x + 16, width);
        const SixteenPixels a = load_sixteen(rows.top + 4 * x);
        const SixteenPixels b = load_sixteen(rows.top + 4 * x + 64);
        const SixteenPixels c = load_sixteen(rows.bottom + 4 * x);
        const SixteenPixels d = load_sixteen(rows.bottom + 4 * x + 64);
        const __m256i top = gather(kLumaBytes, luma(a), luma(b));
        const __m256i bottom = gather(kLumaBytes, luma(c), luma(d));
        const __m256i uv = gather(kChromaBytes, chroma(a, c), chroma(b, d));

        auto* const u = reinterpret_cast<__m128i*>(rows.u + x / 2);
        auto* const v = reinterpret_cast<__m128i*>(rows.v + x / 2);
        const uint32_t new_luma =
            _mm256_cmpneq_epi8_mask(top, _mm256_loadu_epi8(rows.y_top + x)) |
            _mm256_cmpneq_epi8_mask(bottom, _mm256_loadu_epi8(rows.y_bottom + x));
        const uint32_t new_chroma = _mm256_cmpneq_epi8_mask(uv, _mm256_loadu2_m128i(v, u));
        if ((new_luma | new_chroma) == 0)
            continue;
        _mm256_storeu_epi8(rows.y_top + x, top);
        _mm256_storeu_epi8(rows.y_bottom + x, bottom);
        _mm256_storeu2_m128i(v, u, uv);
        const bool left = ((new_luma & 0xffff) | (new_chroma & 0x00ff00ff)) != 0;
        const bool right = ((new_luma >> 16) | (new_chroma & 0xff00ff00)) != 0;
        changed.add(left ? x : x + 16, right ? x + 32 : x + 16);
    }
    return changed;
}

#endif

std::vector<RowConverter> find_row_converters() {
    std::vector<RowConverter> converters{{"portable", 2, false, convert_portably}};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        converters.push_back({"avx2", 16, true, convert_avx2});
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512vnni"))
        converters.push_back({"avx512", 32, true, convert_avx512});
#endif
    return converters;
}

}  // namespace

// libc does the comparing, because it has vector code for every CPU.
void update_row(uint8_t* row, const uint8_t* fresh, int samples, int scale, ColumnRange& changed) {
    if (std::memcmp(row, fresh, samples) == 0)
        return;
    const int tile = RowConverter::kTile / scale;
    const auto same = [&](int at) {
        return at + tile <= samples ? std::memcmp(row + at, fresh + at, tile) == 0
                                    : std::memcmp(row + at, fresh + at, samples - at) == 0;
    };
    int first = 0;
    while (same(first))
        first += tile;
    int last = (samples - 1) / tile * tile;
    while (same(last))
        last -= tile;
    const int end = std::min(last + tile, samples);
    std::memcpy(row + first, fresh + first, end - first);
    changed.add(first * scale, end * scale);
}

std::span<const RowConverter> row_converters() {
    static const std::vector<RowConverter> converters = find_row_converters();
    return converters;
}

}  // namespace castport
