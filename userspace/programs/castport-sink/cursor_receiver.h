// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/cursor/image.h"
#include "wfd/cursor.h"

namespace castport::sink {

struct CursorCounts {
    uint64_t packets = 0;
    uint64_t bad_packets = 0;  // malformed, or the last of an image that cannot be used
    uint64_t positions = 0;
    uint64_t shapes = 0;  // neither this nor `hides` counts repeats
    uint64_t hides = 0;
};

// The pointer as the sink would draw it.
struct Pointer {
    CursorImage image;  // empty while the pointer is hidden
    wfd::cursor::Position position;

    // "24x24 at 100,-3" or "hidden".
    std::string to_string() const;
    // Blends the pointer into a picture with three bytes for each pixel.
    void draw(std::span<uint8_t> rgb, int width, int height, size_t stride) const;
};

// Follows a source's hardware cursor. Packets may be lost, repeated or out of order.
class CursorReceiver {
public:
    // Images are limited to this size, whatever the offer says.
    static constexpr int kMaxSide = 1024;

    explicit CursorReceiver(const wfd::cursor::Capability& offered);

    Result<> add(std::span<const uint8_t> datagram);
    const Pointer& pointer() const { return pointer_; }
    const CursorCounts& counts() const { return counts_; }

private:
    // The newest shape, which may still lack fragments.
    struct Assembly {
        uint16_t image_id = 0;
        std::optional<wfd::cursor::Kind> kind;
        std::vector<uint8_t> png;
        std::vector<bool> received;  // for each byte
        size_t missing = 0;
        bool done = false;
    };

    Result<> take(const wfd::cursor::Packet& packet);
    void place(uint16_t sequence, wfd::cursor::Position position);
    Result<> assemble(const wfd::cursor::Fragment& fragment, std::optional<wfd::cursor::Kind> kind);
    Result<> finish_shape();

    int max_width_;
    int max_height_;
    std::optional<uint16_t> newest_sequence_;
    std::optional<Assembly> assembly_;
    Pointer pointer_;
    CursorCounts counts_;
};

}  // namespace castport::sink
