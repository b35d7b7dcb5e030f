// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/cursor_receiver.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace castport::sink {
namespace {

// Sequence numbers and image ids wrap around.
bool comes_after(uint16_t number, uint16_t other) {
    return static_cast<int16_t>(number - other) > 0;
}

}  // namespace

std::string Pointer::to_string() const {
    if (image.empty())
        return "hidden";
    return fmt::format("{}x{} at {},{}", image.width, image.height, position.x, position.y);
}

void Pointer::draw(std::span<uint8_t> rgb, int width, int height, size_t stride) const {
    for (int y = std::max(-position.y, 0); y < std::min(image.height, height - position.y); ++y) {
        for (int x = std::max(-position.x, 0); x < std::min(image.width, width - position.x); ++x) {
            const CursorImage::Pixel pixel = image.pixels[static_cast<size_t>(y) * image.width + x];
            uint8_t* under = &rgb[stride * (position.y + y) + size_t{3} * (position.x + x)];
            for (const uint8_t value : {pixel.red, pixel.green, pixel.blue}) {
                *under = (value * pixel.alpha + *under * (255 - pixel.alpha) + 127) / 255;
                ++under;
            }
        }
    }
}

CursorReceiver::CursorReceiver(const wfd::cursor::Capability& offered)
    : max_width_(std::min<int>(offered.max_width, kMaxSide)),
      max_height_(std::min<int>(offered.max_height, kMaxSide)) {}

Result<> CursorReceiver::add(std::span<const uint8_t> datagram) {
    ++counts_.packets;
    auto taken = wfd::cursor::parse(datagram).and_then(
        [this](const wfd::cursor::Packet& packet) { return take(packet); });
    counts_.bad_packets += taken ? 0 : 1;
    return taken;
}

Result<> CursorReceiver::take(const wfd::cursor::Packet& packet) {
    if (const auto* position = std::get_if<wfd::cursor::Position>(&packet.message)) {
        ++counts_.positions;
        place(packet.sequence, *position);
        return {};
    }
    if (const auto* shape = std::get_if<wfd::cursor::Shape>(&packet.message)) {
        place(packet.sequence, shape->position);
        return assemble(shape->fragment, shape->kind);
    }
    return assemble(std::get<wfd::cursor::Fragment>(packet.message), std::nullopt);
}

void CursorReceiver::place(uint16_t sequence, wfd::cursor::Position position) {
    if (newest_sequence_ && !comes_after(sequence, *newest_sequence_))
        return;
    newest_sequence_ = sequence;
    pointer_.position = position;
}

Result<> CursorReceiver::assemble(const wfd::cursor::Fragment& fragment,
                                  std::optional<wfd::cursor::Kind> kind) {
    // This leaves room for a file that is not compressed.
    constexpr size_t kSpareBytes = 65536;
    const size_t size = fragment.total_bytes;
    if (size > size_t{4} * max_width_ * max_height_ + kSpareBytes)
        return fail(fmt::format("an image of {} bytes", size));
    if (!assembly_ || comes_after(fragment.image_id, assembly_->image_id))
        assembly_ = Assembly{.image_id = fragment.image_id,
                             .png = std::vector<uint8_t>(size),
                             .received = std::vector<bool>(size),
                             .missing = size};
    Assembly& shape = *assembly_;
    if (shape.done || fragment.image_id != shape.image_id)
        return {};
    if (size != shape.png.size())
        return fail("fragments that disagree about their image's size");

    std::ranges::copy(fragment.data, shape.png.begin() + fragment.offset);
    for (size_t at = fragment.offset; at < fragment.offset + fragment.data.size(); ++at) {
        shape.missing -= shape.received[at] ? 0 : 1;
        shape.received[at] = true;
    }
    if (kind)
        shape.kind = kind;
    shape.done = shape.kind == wfd::cursor::Kind::Hidden || (shape.kind && shape.missing == 0);
    return shape.done ? finish_shape() : Result<>();
}

Result<> CursorReceiver::finish_shape() {
    pointer_.image = {};
    if (assembly_->kind == wfd::cursor::Kind::Hidden) {
        ++counts_.hides;
        return {};
    }
    if (assembly_->kind == wfd::cursor::Kind::MaskedPng)
        return fail("a masked image, which this sink does not draw");
    auto image = CursorImage::from_png(assembly_->png, max_width_, max_height_);
    if (!image)
        return fail(image.error());
    pointer_.image = std::move(*image);
    ++counts_.shapes;
    return {};
}

}  // namespace castport::sink
