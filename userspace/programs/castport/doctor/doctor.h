// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

// Checks of what a session needs from the machine. They change nothing.
namespace castport::doctor {

enum class Status : uint8_t {
    Ok,
    Warning,  // some sinks or features may not work, or it could not be checked
    Failure,  // a monitor over Wi-Fi Direct cannot be relied on
};

// The texts may quote other programs, so pass them through printable() before showing them.
struct Finding {
    Status status = Status::Ok;
    std::string detail;
    std::string remedy;  // empty only if the status is Ok
};

struct Check {
    std::string_view name;
    std::function<Finding()> run;
    bool slow = false;  // takes seconds, so it runs only on request
};

// Returns all checks. They follow castportd's configuration in this file. An empty path means the
// default file.
std::vector<Check> checks(const std::string& config_path);

}  // namespace castport::doctor
