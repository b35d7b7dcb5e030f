// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/bt709.h"

#include <algorithm>
#include <cstring>
#include <memory>

#include "userspace/lib/pixels/read_pixels.h"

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

struct RowPair {
    const uint8_t* top;
    const uint8_t* bottom;
    uint8_t* y_top;
    uint8_t* y_bottom;
    uint8_t* u;
    uint8_t* v;
    // The source's next two rows, to be prefetched.
    const uint8_t* next_top;
    const uint8_t* next_bottom;
};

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

#ifdef __x86_64__

// EightPixels pixels, as 16-bit pairs.
struct EightPixels {
    __m256i blue_red;
    __m256i green_x;
};

[[gnu::target("avx2")]] inline EightPixels load_eight(const uint8_t* bgrx) {
    // The compiler may repeat a plain load for each use of the value, but cannot repeat LDDQU.
    const __m256i pixels = _mm256_lddqu_si256(reinterpret_cast<const __m256i*>(bgrx));
    return {_mm256_and_si256(pixels, _mm256_set1_epi16(0xff)), _mm256_srli_epi16(pixels, 8)};
}

[[gnu::target("avx2")]] inline __m256i weigh(const EightPixels& pixels, Weights w, int bias,
                                             int shift) {
    const __m256i blue_red =
        _mm256_madd_epi16(pixels.blue_red, _mm256_set1_epi32((w.r << 16) | (w.b & 0xffff)));
    const __m256i green = _mm256_madd_epi16(pixels.green_x, _mm256_set1_epi32(w.g & 0xffff));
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

// Returns the number of pixels that it converted. The results equal those of convert_pairs().
[[gnu::target("avx2")]] int convert_avx2(RowPair rows, int width) {
    int x = 0;
    for (; x + 16 <= width; x += 16) {
        // The CPU's own prefetcher stops at each page boundary, and a page is only half a row.
        // These hints have no effect on write-combined memory.
        __builtin_prefetch(rows.next_top + 4 * x);
        __builtin_prefetch(rows.next_bottom + 4 * x);
        const EightPixels a = load_eight(rows.top + 4 * x);
        const EightPixels b = load_eight(rows.top + 4 * x + 32);
        const EightPixels c = load_eight(rows.bottom + 4 * x);
        const EightPixels d = load_eight(rows.bottom + 4 * x + 32);

        // Packing works within each half of a register, so the results must be put back in order.
        const __m256i y = _mm256_permutevar8x32_epi32(_mm256_packus_epi16(luma(a, b), luma(c, d)),
                                                      _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
        _mm_storeu_si128(reinterpret_cast<__m128i*>(rows.y_top + x), _mm256_castsi256_si128(y));
        _mm_storeu_si128(reinterpret_cast<__m128i*>(rows.y_bottom + x),
                         _mm256_extracti128_si256(y, 1));

        const EightPixels sums{sum_squares(a.blue_red, b.blue_red, c.blue_red, d.blue_red),
                               sum_squares(a.green_x, b.green_x, c.green_x, d.green_x)};
        const __m256i words = _mm256_packs_epi32(weigh(sums, kU, kChromaBias, kChromaShift),
                                                 weigh(sums, kV, kChromaBias, kChromaShift));
        const __m256i bytes = _mm256_packus_epi16(words, words);
        const __m128i uv =
            _mm_unpacklo_epi16(_mm256_castsi256_si128(bytes), _mm256_extracti128_si256(bytes, 1));
        _mm_storeu_si64(rows.u + x / 2, uv);
        _mm_storeu_si64(rows.v + x / 2, _mm_srli_si128(uv, 8));
    }
    return x;
}

#endif

void convert_rows(const RowPair& rows, int width) {
    int x = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        x = convert_avx2(rows, width);
#endif
    convert_pairs(rows.top + 4 * x, rows.bottom + 4 * x, rows.y_top + x, rows.y_bottom + x,
                  rows.u + x / 2, rows.v + x / 2, (width - x) / 2);
}

// Pixels from `first` to before `end`.
struct ColumnRange {
    int first, end;
};

// Copies the tiles of `fresh` that differ into `row`, and extends `changed` to cover them. `scale`
// is the number of pixels per sample. libc does the comparing, because it has vector code for every
// CPU.
void update_row(uint8_t* row, const uint8_t* fresh, int samples, int scale, ColumnRange& changed) {
    if (std::memcmp(row, fresh, samples) == 0)
        return;
    constexpr int kTilePixels = 16;
    const int tile = kTilePixels / scale;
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
    changed = {std::min(changed.first, first * scale), std::max(changed.end, end * scale)};
}

void add_change(std::vector<Rect>& changed, Rect rows, bool may_join) {
    // Lines of text are no further apart than this.
    constexpr int kMaxGap = 32;
    if (changed.size() < kMaxDamageRects && (!may_join || rows.y1 - changed.back().y2 > kMaxGap)) {
        changed.push_back(rows);
        return;
    }
    Rect& last = changed.back();
    last = {std::min(last.x1, rows.x1), std::min(last.y1, rows.y1), std::max(last.x2, rows.x2),
            std::max(last.y2, rows.y2)};
}

}  // namespace

void convert_to_bt709(const uint8_t* bgrx, ptrdiff_t stride, const I420Planes& to, Rect area,
                      std::vector<Rect>& changed) {
    const int width = area.x2 - area.x1;
    const size_t before = changed.size();
    // Space for two source rows, each aligned to a cache line, and for their converted samples.
    constexpr size_t kLine = 64;
    const size_t row_bytes = (size_t{4} * width + kLine - 1) / kLine * kLine;
    const auto band = std::make_unique_for_overwrite<uint8_t[]>(kLine + 2 * row_bytes + 3 * width);
    uint8_t* const top = band.get() + kLine - reinterpret_cast<uintptr_t>(band.get()) % kLine;
    uint8_t* const bottom = top + row_bytes;
    uint8_t* const luma = bottom + row_bytes;
    uint8_t* const chroma = luma + 2 * width;
    for (int y = area.y1; y < area.y2; y += 2, bgrx += 2 * stride) {
        read_pixels(bgrx, top, width);
        read_pixels(bgrx + stride, bottom, width);
        const uint8_t* const next = y + 2 < area.y2 ? bgrx + 2 * stride : bgrx;
        convert_rows(
            {top, bottom, luma, luma + width, chroma, chroma + width / 2, next, next + stride},
            width);
        ColumnRange span{width, 0};
        for (int i = 0; i < 2; ++i) {
            update_row(to.data[0] + ptrdiff_t{y + i} * to.stride[0] + area.x1, luma + i * width,
                       width, 1, span);
            update_row(to.data[1 + i] + ptrdiff_t{y / 2} * to.stride[1 + i] + area.x1 / 2,
                       chroma + i * width / 2, width / 2, 2, span);
        }
        if (span.first < span.end)
            add_change(changed, {area.x1 + span.first, y, area.x1 + span.end, y + 2},
                       changed.size() > before);
    }
}

}  // namespace castport
