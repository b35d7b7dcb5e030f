// SPDX-License-Identifier: MIT
#include "wfd/cursor.h"

#include <fmt/format.h>

#include <algorithm>

#include "userspace/lib/base/text.h"

namespace castport::wfd::cursor {
namespace {

constexpr size_t kRtpHeaderBytes = 12;
constexpr uint8_t kRtpVersion = 0x80;

enum MessageType : uint8_t { kPosition = 1, kShape = 2, kContinuation = 3 };
// The sizes of the messages without their data.
constexpr size_t kPositionBytes = 7;
constexpr size_t kShapeBytes = 18;
constexpr size_t kContinuationBytes = 13;

bool has_hex_prefix(std::string_view word) {
    return word.starts_with("0x") || word.starts_with("0X");
}

uint16_t number_or_zero(std::string_view word, int base) {
    return (has_hex_prefix(word) ? parse_number<uint16_t>(word.substr(2), 16)
                                 : parse_number<uint16_t>(word, base))
        .value_or(0);
}

// Appends the fields in network byte order. Each has the size of its type.
template <typename... Fields>
void put_fields(std::vector<uint8_t>& bytes, Fields... fields) {
    const auto put = [&](auto field) {
        for (size_t left = sizeof field; left-- > 0;)
            bytes.push_back(static_cast<uint8_t>(field >> 8 * left));
    };
    (put(fields), ...);
}

// The reverse. The caller has checked that there are enough bytes.
template <typename... Fields>
void take_fields(std::span<const uint8_t>& bytes, Fields&... fields) {
    const auto take = [&]<typename Field>(Field& field) {
        uint32_t value = 0;
        for (const uint8_t byte : bytes.first(sizeof field))
            value = value << 8 | byte;
        field = static_cast<Field>(value);
        bytes = bytes.subspan(sizeof field);
    };
    (take(fields), ...);
}

void put_message(std::vector<uint8_t>& bytes, const Position& position) {
    put_fields(bytes, uint8_t{kPosition}, uint16_t{kPositionBytes}, position.x, position.y);
}

void put_message(std::vector<uint8_t>& bytes, const Shape& shape) {
    const Fragment& first = shape.fragment;
    put_fields(bytes, uint8_t{kShape}, static_cast<uint16_t>(kShapeBytes + first.data.size()),
               first.total_bytes, first.image_id, shape.position.x, shape.position.y,
               static_cast<uint8_t>(shape.kind), shape.hotspot_x, shape.hotspot_y);
    bytes.insert(bytes.end(), first.data.begin(), first.data.end());
}

void put_message(std::vector<uint8_t>& bytes, const Fragment& fragment) {
    put_fields(bytes, uint8_t{kContinuation},
               static_cast<uint16_t>(kContinuationBytes + fragment.data.size()),
               fragment.total_bytes, fragment.image_id, fragment.offset);
    bytes.insert(bytes.end(), fragment.data.begin(), fragment.data.end());
}

bool lies_within_image(const Fragment& fragment) {
    return uint64_t{fragment.offset} + fragment.data.size() <= fragment.total_bytes;
}

// `body` follows the type and the size.
Result<Message> parse_cursor_message(uint8_t type, size_t size, std::span<const uint8_t> body) {
    if (type == kPosition && size >= kPositionBytes) {
        Position position;
        take_fields(body, position.x, position.y);
        return position;
    }
    if (type == kShape && size >= kShapeBytes) {
        Shape shape;
        take_fields(body, shape.fragment.total_bytes, shape.fragment.image_id, shape.position.x,
                    shape.position.y, shape.kind, shape.hotspot_x, shape.hotspot_y);
        shape.fragment.data = body;
        if (shape.kind < Kind::Hidden || shape.kind > Kind::AlphaPng)
            return fail("a shape of an unknown kind");
        if (!lies_within_image(shape.fragment))
            return fail("a shape with more data than its image has");
        return shape;
    }
    if (type == kContinuation && size >= kContinuationBytes) {
        Fragment fragment;
        take_fields(body, fragment.total_bytes, fragment.image_id, fragment.offset);
        fragment.data = body;
        if (!lies_within_image(fragment))
            return fail("a continuation that lies outside its image");
        return fragment;
    }
    return fail(fmt::format("a message of type {} and {} bytes", type, size));
}

}  // namespace

// The grammar, and Windows, write "none 0100 0100 4abf". The specification's own example is
// "full 0x0200 0x0200 50001", where the port is decimal.
std::optional<Capability> Capability::parse(std::string_view value) {
    const auto words = split(value, " \t");
    if (words.size() != 4)
        return std::nullopt;
    const bool decimal_port = has_hex_prefix(words[1]) || words[3].size() > 4;
    const Capability capability{equals_ignoring_case(words[0], "full"),
                                number_or_zero(words[1], 16), number_or_zero(words[2], 16),
                                number_or_zero(words[3], decimal_port ? 10 : 16)};
    if ((!capability.supports_xor && !equals_ignoring_case(words[0], "none")) ||
        capability.max_width == 0 || capability.max_height == 0 || capability.port == 0)
        return std::nullopt;
    return capability;
}

std::string Capability::to_string() const {
    return fmt::format("{} {:04x} {:04x} {:04x}", supports_xor ? "full" : "none", max_width,
                       max_height, port);
}

std::vector<Message> split_shape(uint16_t image_id, Kind kind, Position position,
                                 std::span<const uint8_t> png) {
    size_t offset = 0;
    const auto next = [&](size_t header_bytes) {
        const size_t size =
            std::min(png.size() - offset, kMaxPacketBytes - kRtpHeaderBytes - header_bytes);
        const Fragment fragment{image_id, static_cast<uint32_t>(png.size()),
                                static_cast<uint32_t>(offset), png.subspan(offset, size)};
        offset += size;
        return fragment;
    };
    std::vector<Message> messages{
        Shape{.kind = kind, .position = position, .fragment = next(kShapeBytes)}};
    while (offset < png.size())
        messages.emplace_back(next(kContinuationBytes));
    return messages;
}

std::vector<uint8_t> serialize(const Packet& packet) {
    std::vector<uint8_t> bytes;
    // The payload type, the timestamp and the SSRC are zero.
    put_fields(bytes, kRtpVersion, uint8_t{0}, packet.sequence, uint32_t{0}, uint32_t{0});
    std::visit([&](const auto& message) { put_message(bytes, message); }, packet.message);
    return bytes;
}

Result<Packet> parse(std::span<const uint8_t> datagram) {
    constexpr size_t kTypeAndSizeBytes = 3;
    if (datagram.size() < kRtpHeaderBytes + kPositionBytes)
        return fail("a packet that is too short for any message");
    if (datagram[0] != kRtpVersion)
        return fail("a packet without a plain RTP header");
    uint16_t sequence = 0;
    std::span<const uint8_t> rest = datagram.subspan(2);
    take_fields(rest, sequence);

    uint8_t type = 0;
    uint16_t size = 0;
    rest = datagram.subspan(kRtpHeaderBytes);
    take_fields(rest, type, size);
    if (size < kTypeAndSizeBytes || size - kTypeAndSizeBytes > rest.size())
        return fail("a message whose size does not fit its packet");
    return parse_cursor_message(type, size, rest.first(size - kTypeAndSizeBytes))
        .map([&](const Message& message) {
            return Packet{sequence, message};
        });
}

}  // namespace castport::wfd::cursor
