// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace castport {

// Copies `count` four-byte pixels from a framebuffer into ordinary memory. A GPU's buffer is often
// write-combined, which means that it is not cached and every load goes to RAM. Unlike memcpy(),
// this function guarantees to load each byte once, with the widest loads that the CPU has.
void read_pixels(const uint8_t* source, uint8_t* target, size_t count);
// The same for any number of bytes.
void read_bytes(const uint8_t* source, uint8_t* target, size_t count);

// The CPU's own prefetcher stops at each page boundary. This has no effect on write-combined
// memory.
inline void prefetch(const uint8_t* start, int bytes) {
    for (int i = 0; i < bytes; i += 64)
        __builtin_prefetch(start + i);
}

struct PixelReader {
    const char* name;
    void (*read)(const uint8_t* source, uint8_t* target, size_t count);
};

// The versions of read_pixels() that this CPU can run. read_pixels() uses the last in the list.
std::span<const PixelReader> pixel_readers();

}  // namespace castport
