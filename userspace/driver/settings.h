// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "userspace/os/result.h"
#include "wfd/mode.h"
#include "wfd/source_session.h"

namespace castport::driver {

// What the user chose. docs/configuration.md describes each setting.
struct Settings {
    std::optional<wfd::Mode> mode;
    uint32_t bitrate_kbps = 8000;  // some TVs break up well below their level's limit
    uint32_t max_slices = 4;
    std::string encoder = "auto";
    std::string audio = "silence";
    std::optional<wfd::AudioCodec> audio_codec;  // preferred where the sink has it
    std::chrono::milliseconds pts_lead{50};
    wfd::SourceTimers timers;

    using Lookup = std::function<std::optional<std::string>(const char* name)>;
    static Result<Settings> read(const Lookup& lookup);
};

}  // namespace castport::driver
