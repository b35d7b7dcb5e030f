// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "userspace/lib/base/result.h"
#include "userspace/lib/settings/wire.h"
#include "wfd/mode.h"
#include "wfd/source_session.h"

namespace castport::driver {

// What the user chose. docs/configuration.md describes each setting.
struct Settings {
    std::optional<wfd::Mode> mode;
    bool input = false;
    bool force_mode = false;
    bool obey_max_size = false;
    bool release_2 = true;
    uint32_t bitrate_kbps = 0;  // 0: by the mode
    uint32_t max_slices = 4;
    std::string encoder = "auto";
    std::string audio = "silence";
    std::optional<wfd::AudioCodec> audio_codec;  // preferred where the sink has it
    Wire wire;
    bool low_latency = true;
    bool windows_token = true;
    wfd::SourceTimers timers;

    using Lookup = std::function<std::optional<std::string>(const char* name)>;
    // With the quirks of a sink that goes by these names. All quirks are checked.
    static Result<Settings> read(const Lookup& lookup, std::span<const std::string> sink = {});
};

// Whether there is such a setting, and it takes this value. An unknown name gives ENOENT.
Result<> check_setting(const std::string& name, const std::string& value);

// Whether the user's choice of a driver means these settings. Any other driver's are not checked.
inline bool is_default(const std::string& driver) {
    return driver.empty() || driver == "default";
}

}  // namespace castport::driver
