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
    Command command{};    // may be one that has no name here
    std::u16string name;  // untrusted; empty for none
    std::optional<uint16_t> rtsp_port;
    std::optional<SourceId> source_id;
    std::optional<PinResult> pin_result;  // written, never read

    bool operator==(const Message&) const = default;
};

// Cuts a name that is too long.
std::string serialize(const Message& message);

// Takes the first message off the front of `bytes`, or nothing while it is incomplete, which it
// cannot be beyond 64 KiB. Only the two plain commands have their fields read, since the others'
// may be encrypted.
Result<std::optional<Message>> take_message(std::string& bytes);

}  // namespace castport::wfd::mice
