// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "userspace/lib/base/result.h"

// Microsoft's hardware cursor extension, MS-WDHCE. The source sends the pointer's shape and
// position to a UDP port of the sink, and the sink draws the pointer over the video.
namespace castport::wfd::cursor {

constexpr std::string_view kCapability = "microsoft_cursor";

struct Capability {
    bool supports_xor = false;
    uint16_t max_width = 0;
    uint16_t max_height = 0;
    uint16_t port = 0;

    // Returns nothing for "none", and for any value that cannot be used.
    static std::optional<Capability> parse(std::string_view value);
    std::string to_string() const;
    bool operator==(const Capability&) const = default;
};

// Where the image's top left corner is, in the video's pixels.
struct Position {
    int16_t x = 0;
    int16_t y = 0;
    bool operator==(const Position&) const = default;
};

enum class Kind : uint8_t { Hidden = 1, MaskedPng = 2, AlphaPng = 3 };

// A part of a shape's PNG file.
struct Fragment {
    uint16_t image_id = 0;
    uint32_t total_bytes = 0;
    uint32_t offset = 0;
    std::span<const uint8_t> data;
};

// The first message of a shape. Its fragment has offset 0.
struct Shape {
    Kind kind = Kind::Hidden;
    Position position;
    uint16_t hotspot_x = 0;
    uint16_t hotspot_y = 0;
    Fragment fragment;
};

using Message = std::variant<Position, Shape, Fragment>;

struct Packet {
    uint16_t sequence = 0;
    Message message;
};

// The size of the video's largest RTP packets, which pass any link that can carry the session.
constexpr size_t kMaxPacketBytes = 1328;

// Divides a shape into messages that each fit a packet. They refer to `png`.
std::vector<Message> split_shape(uint16_t image_id, Kind kind, Position position,
                                 std::span<const uint8_t> png);

std::vector<uint8_t> serialize(const Packet& packet);
// A fragment in the result refers to `datagram`, and lies within its `total_bytes`.
Result<Packet> parse(std::span<const uint8_t> datagram);

}  // namespace castport::wfd::cursor
