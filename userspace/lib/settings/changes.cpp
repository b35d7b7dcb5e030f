// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/changes.h"

#include <fmt/format.h>

#include "userspace/lib/base/text.h"

namespace castport::settings {

Result<> add_change(Changes& changes, std::string_view name, std::string_view text) {
    const Setting* setting = find(kChange, name);
    if (setting == nullptr)
        return fail(fmt::format("{} cannot be changed during a session; choose from {}",
                                excerpt(name), names_for(kChange)),
                    EINVAL);
    if (text == kAutomatic) {
        changes[std::string(name)] = std::nullopt;
        return {};
    }
    if (setting->type == Type::Boolean && (text == "on" || text == "yes"))
        text = "true";
    if (setting->type == Type::Boolean && (text == "off" || text == "no"))
        text = "false";
    Values values;
    return values.set(*setting, name, text).map([&] {
        changes[std::string(name)] = values.as_written(*setting);
    });
}

}  // namespace castport::settings
