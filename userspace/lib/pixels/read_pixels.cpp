// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/read_pixels.h"

#include <atomic>
#include <vector>

#if defined(__x86_64__) || defined(__i386__)
#define CASTPORT_STREAMING_LOADS
#include <immintrin.h>
#endif

namespace castport {
namespace {

constexpr size_t kPixelBytes = 4;
constexpr size_t kLineBytes = 64;

// Reading one of these types takes a single load, at any level of optimisation.
using Pixel [[gnu::aligned(1), gnu::may_alias]] = uint32_t;
using Vector128 [[gnu::vector_size(16), gnu::aligned(1), gnu::may_alias]] = uint32_t;

// What remains to be copied.
struct Cursor {
    const uint8_t* source;
    uint8_t* target;
    size_t bytes;

    bool is_aligned(size_t to) const { return reinterpret_cast<uintptr_t>(source) % to == 0; }

    void advance(size_t by) {
        source += by;
        target += by;
        bytes -= by;
    }

    // Keeps the compiler from turning a loop of copies into a call to memcpy().
    static void compiler_barrier() { std::atomic_signal_fence(std::memory_order_seq_cst); }

    void copy_byte() {
        *target = *source;
        advance(1);
        compiler_barrier();
    }

    void copy_pixel() {
        *reinterpret_cast<Pixel*>(target) = *reinterpret_cast<const Pixel*>(source);
        advance(kPixelBytes);
        compiler_barrier();
    }

    void copy_vector() {
        *reinterpret_cast<Vector128*>(target) = *reinterpret_cast<const Vector128*>(source);
        advance(sizeof(Vector128));
        compiler_barrier();
    }

    // All four loads come first, so that they can be paired and need not wait for one another.
    void copy_line() {
        const Vector128* from = reinterpret_cast<const Vector128*>(source);
        const Vector128 a = from[0], b = from[1], c = from[2], d = from[3];
        Vector128* to = reinterpret_cast<Vector128*>(target);
        to[0] = a;
        to[1] = b;
        to[2] = c;
        to[3] = d;
        advance(kLineBytes);
        compiler_barrier();
    }

    void copy_until_aligned() {
        while (bytes != 0 && !is_aligned(16) && is_aligned(kPixelBytes))
            copy_pixel();
    }

    void copy_rest() {
        while (bytes >= kLineBytes)
            copy_line();
        while (bytes >= sizeof(Vector128))
            copy_vector();
        while (bytes != 0)
            copy_pixel();
    }
};

void read_wide(const uint8_t* source, uint8_t* target, size_t count) {
    Cursor cursor{source, target, kPixelBytes * count};
    cursor.copy_until_aligned();
    cursor.copy_rest();
}

#ifdef CASTPORT_STREAMING_LOADS

// A streaming load fetches a whole cache line of write-combined memory into a buffer, which then
// serves the loads that follow immediately. On cached memory it acts as an ordinary load.
[[gnu::target("sse4.1")]] inline __m128i stream_16(const uint8_t* source) {
    return _mm_stream_load_si128(reinterpret_cast<__m128i*>(const_cast<uint8_t*>(source)));
}

[[gnu::target("sse4.1")]] inline void stream_vector(Cursor& cursor) {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(cursor.target), stream_16(cursor.source));
    cursor.advance(16);
}

// Copies until the source is aligned to a cache line.
[[gnu::target("sse4.1")]] inline void stream_head(Cursor& cursor) {
    cursor.copy_until_aligned();
    while (cursor.bytes >= 16 && cursor.is_aligned(16) && !cursor.is_aligned(kLineBytes))
        stream_vector(cursor);
}

[[gnu::target("sse4.1")]] inline void stream_tail(Cursor& cursor) {
    while (cursor.bytes >= 16 && cursor.is_aligned(16))
        stream_vector(cursor);
    cursor.copy_rest();
}

[[gnu::target("sse4.1")]] void read_sse41(const uint8_t* source, uint8_t* target, size_t count) {
    Cursor cursor{source, target, kPixelBytes * count};
    stream_head(cursor);
    for (; cursor.bytes >= kLineBytes && cursor.is_aligned(16); cursor.advance(kLineBytes)) {
        const __m128i a = stream_16(cursor.source);
        const __m128i b = stream_16(cursor.source + 16);
        const __m128i c = stream_16(cursor.source + 32);
        const __m128i d = stream_16(cursor.source + 48);
        auto* line = reinterpret_cast<__m128i*>(cursor.target);
        _mm_storeu_si128(line, a);
        _mm_storeu_si128(line + 1, b);
        _mm_storeu_si128(line + 2, c);
        _mm_storeu_si128(line + 3, d);
    }
    stream_tail(cursor);
}

[[gnu::target("avx2")]] void read_avx2(const uint8_t* source, uint8_t* target, size_t count) {
    Cursor cursor{source, target, kPixelBytes * count};
    stream_head(cursor);
    for (; cursor.bytes >= kLineBytes && cursor.is_aligned(32); cursor.advance(kLineBytes)) {
        const auto* from = reinterpret_cast<const __m256i*>(cursor.source);
        const __m256i a = _mm256_stream_load_si256(from);
        const __m256i b = _mm256_stream_load_si256(from + 1);
        auto* line = reinterpret_cast<__m256i*>(cursor.target);
        _mm256_storeu_si256(line, a);
        _mm256_storeu_si256(line + 1, b);
    }
    stream_tail(cursor);
}

#endif

std::vector<PixelReader> find_pixel_readers() {
    std::vector<PixelReader> readers{{"wide", read_wide}};
#ifdef CASTPORT_STREAMING_LOADS
    if (__builtin_cpu_supports("sse4.1"))
        readers.push_back({"sse4.1", read_sse41});
    if (__builtin_cpu_supports("avx2"))
        readers.push_back({"avx2", read_avx2});
#endif
    return readers;
}

}  // namespace

std::span<const PixelReader> pixel_readers() {
    static const std::vector<PixelReader> readers = find_pixel_readers();
    return readers;
}

void read_pixels(const uint8_t* source, uint8_t* target, size_t count) {
    static const auto read = pixel_readers().back().read;
    read(source, target, count);
}

void read_bytes(const uint8_t* source, uint8_t* target, size_t count) {
    Cursor cursor{source, target, count};
    while (cursor.bytes != 0 && !cursor.is_aligned(kPixelBytes))
        cursor.copy_byte();
    read_pixels(cursor.source, cursor.target, cursor.bytes / kPixelBytes);
    cursor.advance(cursor.bytes / kPixelBytes * kPixelBytes);
    while (cursor.bytes != 0)
        cursor.copy_byte();
}

}  // namespace castport
