// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "userspace/lib/base/result.h"

namespace castport::sink {

// One line of standard input: something that a TV or its owner might do.
struct Command {
    enum class Verb : uint8_t {
        Idr,
        Pause,
        Play,
        Standby,
        Teardown,
        Plug,
        Unplug,
        Refuse,
        Delay,
        Mute,
        Lose,
        Frames,
    };
    Verb verb = Verb::Idr;
    std::optional<uint32_t> number;  // for Plug, a wfd::ConnectorType

    static Result<Command> parse(std::string_view line);
    // One line for each command.
    static std::string help();
};

}  // namespace castport::sink
