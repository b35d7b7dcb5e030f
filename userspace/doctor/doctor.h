// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

// Checks of what a session needs from the machine. They change nothing.
namespace castport::doctor {

enum class Status : uint8_t {
    Ok,
    Warning,  // some sinks or features may not work, or it could not be checked
    Failure,  // a monitor over Wi-Fi Direct cannot be relied on
};

// The texts may quote other programs, and so are not yet printable.
struct Finding {
    Status status = Status::Ok;
    std::string detail;
    std::string remedy;  // empty only where the status is Ok
};

struct Check {
    std::string_view name;
    Finding (*run)();
};

std::span<const Check> checks();
// Encodes, decodes, compares and times. It takes seconds, and so is not one of checks().
Finding check_encoding();

}  // namespace castport::doctor
