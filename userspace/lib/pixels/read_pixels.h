// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace castport {

// Copies `count` pixels of four bytes from a screen's buffer into ordinary memory. A GPU's buffer
// is often write-combined, so that no cache holds it and every load goes to memory. This loads each
// byte once, in the widest pieces that the processor has, which memcpy() does not promise.
void read_pixels(const uint8_t* source, uint8_t* target, size_t count);

struct PixelReader {
    const char* name;
    void (*read)(const uint8_t* source, uint8_t* target, size_t count);
};

// The versions of read_pixels() that this processor can run. It uses the last.
std::span<const PixelReader> pixel_readers();

}  // namespace castport
