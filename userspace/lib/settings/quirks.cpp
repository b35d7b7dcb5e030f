// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/quirks.h"

#include <fmt/format.h>

#include "userspace/lib/base/text.h"
#include "userspace/lib/settings/values.h"

namespace castport::settings {

bool Quirk::applies_to(std::span<const std::string> sink_names) const {
    return std::ranges::any_of(
        sink_names, [&](const std::string& name) { return contains_ignoring_case(name, device); });
}

Result<std::vector<Quirk>> parse_quirks(std::string_view text) {
    std::vector<Quirk> quirks;
    for (const std::string_view line : split(text, ";\r\n")) {
        // A device's name may contain a colon.
        const size_t colon = line.rfind(':');
        Quirk quirk{std::string(trim(line.substr(0, colon)))};
        if (colon == std::string_view::npos || quirk.device.empty())
            return fail("the quirk " + excerpt(line) +
                            " names no device; write it like 'Living room: keep-alive=0'",
                        EINVAL);
        for (const std::string_view word : split(line.substr(colon + 1), " \t,")) {
            const size_t equals = word.find('=');
            const std::string_view name = word.substr(0, equals);
            const Setting* setting = find(kQuirk, name);
            if (equals == std::string_view::npos || setting == nullptr)
                return fail(fmt::format("a quirk cannot set {}; write NAME=VALUE with one of {}",
                                        excerpt(word), names_for(kQuirk)),
                            EINVAL);
            const std::string_view value = word.substr(equals + 1);
            if (const auto valid = parse_value(*setting, name, value); !valid)
                return fail(valid.error());
            quirk.settings.emplace_back(name, value);
        }
        quirks.push_back(std::move(quirk));
    }
    return quirks;
}

}  // namespace castport::settings
