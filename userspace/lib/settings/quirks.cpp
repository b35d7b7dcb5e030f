// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/quirks.h"

#include <algorithm>
#include <array>

#include "userspace/lib/base/text.h"

namespace castport::driver {
namespace {

// The others have had their effect before a sink says who it is.
constexpr auto kSwitches = std::to_array<std::string_view>(
    {"audio-codec", "bitrate", "force-mode", "frame-marker", "keep-alive", "low-latency",
     "lpcm-descriptor", "mode", "obey-max-size", "padding", "pts-lead", "release-2", "slices"});

}  // namespace

Result<Quirks> Quirks::parse(std::string_view text) {
    Quirks quirks;
    for (const std::string_view line : split(text, ";\r\n")) {
        const size_t colon = line.rfind(':');
        Rule rule{std::string(trim(line.substr(0, colon)))};
        if (colon == std::string_view::npos || rule.device.empty())
            return fail("the quirk " + excerpt(line) +
                            " names no device; write it like 'Living room: keep-alive=0'",
                        EINVAL);
        for (const std::string_view word : split(line.substr(colon + 1), " \t,")) {
            const size_t equals = word.find('=');
            const std::string_view name = word.substr(0, equals);
            if (equals == std::string_view::npos ||
                std::ranges::find(kSwitches, name) == kSwitches.end())
                return fail(
                    excerpt(word) +
                        " is no switch that a quirk can set; the manual on sinks lists them",
                    EINVAL);
            rule.values[std::string(name)] = word.substr(equals + 1);
        }
        quirks.rules_.push_back(std::move(rule));
    }
    return quirks;
}

Quirks::Values Quirks::for_sink(std::span<const std::string> names) const {
    Values values;
    for (const Rule& rule : rules_) {
        if (std::ranges::none_of(names, [&](const std::string& name) {
                return contains_ignoring_case(name, rule.device);
            }))
            continue;
        for (const auto& [name, value] : rule.values)
            values[name] = value;
    }
    return values;
}

}  // namespace castport::driver
