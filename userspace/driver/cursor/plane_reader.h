// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/cursor/image.h"
#include "userspace/lib/port/port.h"

namespace castport::driver {

// The visible part of a cursor plane. Desktops put a small pointer in a large transparent buffer.
struct TrimmedCursor {
    CursorImage image;  // empty if every pixel is transparent
    int left = 0;       // of the image within the plane
    int top = 0;
};

// Reads cursor planes as they would look on the screen.
class CursorPlaneReader {
public:
    // Applies the plane's alpha and blend mode, and the screen's colour steps. Fails unless the
    // plane is ARGB8888. It does not rotate or scale.
    Result<TrimmedCursor> read(const AcquiredPlane& cursor, const castport_color& color);

private:
    Result<> copy_pixels(const AcquiredPlane& cursor);

    uint64_t mapped_id_ = 0;
    Mapping mapping_;
    std::vector<CursorImage::Pixel> copy_;  // in the buffer's own order of bytes
};

}  // namespace castport::driver
