// SPDX-License-Identifier: MIT
// The packets that carry a sink's inputs.
#include "wfd/uibc.h"

namespace castport::wfd::uibc {
namespace {

using Bytes = std::span<const uint8_t>;

constexpr size_t kHeaderBytes = 4;
constexpr size_t kTimestampBytes = 2;
constexpr size_t kGenericHeaderBytes = 3;
constexpr size_t kHidHeaderBytes = 5;
constexpr size_t kPointerBytes = 5;
constexpr size_t kKeyBytes = 5;

enum Category : uint8_t { kGeneric, kHid };
enum Generic : uint8_t { kMove = 2, kKeyDown, kKeyUp, kZoom, kScrollDown, kScrollRight };

uint16_t be16(Bytes bytes, size_t at) {
    return bytes[at] << 8 | bytes[at + 1];
}

void read_event(uint8_t type, Bytes payload, std::vector<Input>& inputs) {
    if (type <= kMove && !payload.empty()) {
        for (size_t i = 0, at = 1; i < payload[0] && at + kPointerBytes <= payload.size();
             ++i, at += kPointerBytes)
            inputs.emplace_back(Pointer{static_cast<Pointer::Action>(type), payload[at],
                                        be16(payload, at + 1), be16(payload, at + 3)});
    } else if ((type == kKeyDown || type == kKeyUp) && payload.size() >= kKeyBytes) {
        for (const uint16_t ascii : {be16(payload, 1), be16(payload, 3)}) {
            if (ascii != 0)
                inputs.emplace_back(Key{type == kKeyDown, ascii});
        }
    } else if ((type == kScrollDown || type == kScrollRight) && payload.size() >= 2) {
        const uint16_t value = be16(payload, 0);
        const int amount = value & 0x1fff;
        inputs.emplace_back(Scroll{type == kScrollRight, value >> 14 == 1,
                                   (value & 0x2000) != 0 ? -amount : amount});
    }
}

Result<> read_generic(Bytes body, std::vector<Input>& inputs) {
    // A remainder that is too short for a header is padding.
    while (body.size() >= kGenericHeaderBytes) {
        const size_t size = be16(body, 1);
        if (size > body.size() - kGenericHeaderBytes)
            return fail("an input that is longer than its packet");
        read_event(body[0], body.subspan(kGenericHeaderBytes, size), inputs);
        body = body.subspan(kGenericHeaderBytes + size);
    }
    return {};
}

Result<> read_hid(Bytes body, std::vector<Input>& inputs) {
    if (body.size() < kHidHeaderBytes || be16(body, 3) > body.size() - kHidHeaderBytes)
        return fail("HID data that is longer than its packet");
    const Bytes data = body.subspan(kHidHeaderBytes, be16(body, 3));
    if (body[2] <= 1 && !data.empty())
        inputs.emplace_back(HidData{{static_cast<Type>(body[1]), static_cast<Path>(body[0])},
                                    body[2] == 1,
                                    {data.begin(), data.end()}});
    return {};
}

}  // namespace

Result<std::optional<std::vector<Input>>> take_packet(std::string& bytes) {
    const Bytes all(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
    if (all.size() < kHeaderBytes)
        return std::nullopt;
    if (all[0] >> 5 != 0)
        return fail("a packet of version " + std::to_string(all[0] >> 5));
    const size_t header = kHeaderBytes + ((all[0] & 0x10) != 0 ? kTimestampBytes : 0);
    const size_t size = be16(all, 2);
    if (size < header)
        return fail("a packet that is shorter than its header");
    if (all.size() < size)
        return std::nullopt;

    std::vector<Input> inputs;
    const Bytes body = all.subspan(header, size - header);
    const int category = all[1] & 0x0f;
    const Result<> read = category == kGeneric ? read_generic(body, inputs)
                          : category == kHid   ? read_hid(body, inputs)
                                               : Result<>();
    if (!read)
        return fail(read.error());
    bytes.erase(0, size);
    return inputs;
}

}  // namespace castport::wfd::uibc
