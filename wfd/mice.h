// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "userspace/lib/base/result.h"

// The messages of Miracast over Infrastructure (MS-MICE), with which a source asks a sink on the
// same network to open RTSP.
namespace castport::wfd::mice {

constexpr uint16_t kPort = 7250;
constexpr const char* kServiceType = "_display._tcp";

enum class Command : uint8_t {
    SourceReady = 1,
    StopProjection = 2,
    SecurityHandshake = 3,
    SessionRequest = 4,
    PinChallenge = 5,
    PinResponse = 6,
};
enum class PinResult : uint8_t { Accepted = 0, Wrong = 1, Unexpected = 2 };
using SourceId = std::array<uint8_t, 16>;

// Whether the command belongs to the flows with a PIN or encryption.
bool is_secured(Command command);

struct Message {
    Command command{};    // may be a value that the enum lacks
    std::u16string name;  // untrusted; empty for none
    std::optional<uint16_t> rtsp_port;
    std::optional<SourceId> source_id;
    std::optional<PinResult> pin_result;  // serialized, but never parsed

    bool operator==(const Message&) const = default;
};

// Truncates the name if it is too long.
std::string serialize(const Message& message);

// Removes the first message from `bytes` and returns it. Returns nothing while the message is
// incomplete; a message has at most 64 KiB. Fields are parsed only for SourceReady and
// StopProjection, because the fields of other commands may be encrypted.
Result<std::optional<Message>> take_message(std::string& bytes);

}  // namespace castport::wfd::mice
