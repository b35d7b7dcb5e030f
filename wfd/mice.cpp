// SPDX-License-Identifier: MIT
#include "wfd/mice.h"

#include <fmt/format.h>

#include <algorithm>

namespace castport::wfd::mice {
namespace {

constexpr char kVersion = 1;
constexpr size_t kHeaderBytes = 4;
constexpr size_t kFieldHeaderBytes = 3;
constexpr size_t kMaxNameBytes = 520;
constexpr char16_t kByteOrderMark = 0xfeff;

enum class Field : uint8_t { Name = 0, RtspPort = 2, Source = 3, PinOutcome = 7 };

uint16_t join(char high, char low) {
    return static_cast<uint8_t>(high) << 8U | static_cast<uint8_t>(low);
}

std::string big_endian(size_t value) {
    return {static_cast<char>(value >> 8U), static_cast<char>(value)};
}

std::string field(Field type, const std::string& value) {
    return static_cast<char>(type) + big_endian(value.size()) + value;
}

std::string encode_name(std::u16string_view name) {
    name = name.substr(0, kMaxNameBytes / 2);
    const bool ends_in_high_surrogate = (name.back() & 0xfc00U) == 0xd800U;
    if (ends_in_high_surrogate && name.size() > 1)
        name.remove_suffix(1);
    std::string bytes;
    for (const char16_t unit : name)
        bytes += {static_cast<char>(unit), static_cast<char>(unit >> 8U)};
    return bytes;
}

std::u16string decode_name(std::string_view bytes) {
    std::u16string name;
    for (; bytes.size() >= 2; bytes.remove_prefix(2))
        name += static_cast<char16_t>(join(bytes[1], bytes[0]));
    if (name.starts_with(kByteOrderMark))
        name.erase(0, 1);
    return name;
}

// Returns false if the value's size is wrong for its type. Unknown types are skipped.
bool read_field(Field type, std::string_view value, Message& message) {
    switch (type) {
    case Field::Name:
        if (value.size() > kMaxNameBytes)
            return false;
        message.name = decode_name(value);
        return true;
    case Field::RtspPort:
        if (value.size() != sizeof(uint16_t))
            return false;
        message.rtsp_port = join(value[0], value[1]);
        return true;
    case Field::Source:
        if (value.size() != sizeof(SourceId))
            return false;
        std::ranges::copy(value, message.source_id.emplace().begin());
        return true;
    default:
        return true;
    }
}

Result<> read_fields(std::string_view bytes, Message& message) {
    while (!bytes.empty()) {
        if (bytes.size() < kFieldHeaderBytes)
            return fail("a field's header is cut short");
        const auto type = static_cast<uint8_t>(bytes[0]);
        const size_t size = join(bytes[1], bytes[2]);
        bytes.remove_prefix(kFieldHeaderBytes);
        if (size > bytes.size())
            return fail(fmt::format("field {} is longer than its message", type));
        if (!read_field(Field{type}, bytes.substr(0, size), message))
            return fail(fmt::format("field {} cannot have {} bytes", type, size));
        bytes.remove_prefix(size);
    }
    return {};
}

}  // namespace

bool is_secured(Command command) {
    return command >= Command::SecurityHandshake && command <= Command::PinResponse;
}

std::string serialize(const Message& message) {
    std::string fields;
    if (!message.name.empty())
        fields += field(Field::Name, encode_name(message.name));
    if (message.rtsp_port)
        fields += field(Field::RtspPort, big_endian(*message.rtsp_port));
    if (const auto& id = message.source_id)
        fields += field(Field::Source, std::string(id->begin(), id->end()));
    if (message.pin_result)
        fields += field(Field::PinOutcome, {static_cast<char>(*message.pin_result)});
    return big_endian(kHeaderBytes + fields.size()) + kVersion +
           static_cast<char>(message.command) + fields;
}

Result<std::optional<Message>> take_message(std::string& bytes) {
    if (bytes.size() < kHeaderBytes)
        return std::nullopt;
    if (bytes[2] != kVersion)
        return fail(fmt::format("its version is {}, not 1", static_cast<uint8_t>(bytes[2])));
    const size_t size = join(bytes[0], bytes[1]);
    if (size < kHeaderBytes)
        return fail("its stated size is smaller than its header");
    if (bytes.size() < size)
        return std::nullopt;

    Message message{.command = static_cast<Command>(bytes[3])};
    if (message.command == Command::SourceReady || message.command == Command::StopProjection) {
        const auto fields = std::string_view(bytes).substr(kHeaderBytes, size - kHeaderBytes);
        if (const auto read = read_fields(fields, message); !read)
            return fail(read.error());
    }
    bytes.erase(0, size);
    return message;
}

}  // namespace castport::wfd::mice
