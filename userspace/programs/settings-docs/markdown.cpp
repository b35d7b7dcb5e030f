// SPDX-License-Identifier: MIT
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "userspace/lib/settings/bus_options.h"
#include "userspace/programs/settings-docs/describe.h"
#include "userspace/programs/settings-docs/formats.h"

namespace castport::settings_docs {
namespace {

std::string set_by_cell(const Setting& setting) {
    std::vector<std::string> setters;
    if (setting.allows(settings::kFile))
        setters.emplace_back("file");
    if (setting.allows(settings::kSetFlag))
        setters.emplace_back("`--set`");
    if (setting.allows(settings::kCastFlag))
        setters.emplace_back("`cast`");
    if (setting.allows(settings::kBusOption))
        setters.push_back(fmt::format("`connect`, D-Bus (`{}`)", settings::bus_type(setting)));
    if (setting.allows(settings::kChange))
        setters.emplace_back("`set`");
    if (setting.allows(settings::kQuirk))
        setters.emplace_back("quirk");
    return fmt::format("{}", fmt::join(setters, ", "));
}

std::string markdown_row(const Setting& setting) {
    std::string name = fmt::format("`{}`", setting.name);
    if (!setting.old_name.empty())
        name += fmt::format(" (old name: `{}`)", setting.old_name);
    std::string defaults = describe_default(setting, false);
    if (!setting.daemon_default.empty())
        defaults += "; in the daemon, " + describe_default(setting, true);
    std::string meaning = describe_meaning(setting);
    if (!setting.page.empty())
        meaning += fmt::format(" [More]({})", setting.page);
    return fmt::format("| {} | {} | {} | {} | {} |\n", name, meaning, describe_values(setting),
                       defaults, set_by_cell(setting));
}

}  // namespace

std::string markdown_tables() {
    std::string text;
    for (const std::string_view section : sections()) {
        text += fmt::format(
            "\n### `[{}]`\n\n| Name | Meaning | Values | Default | Set by "
            "|\n|---|---|---|---|---|\n",
            section);
        for (const Setting& setting : settings::kTable) {
            if (setting.section == section)
                text += markdown_row(setting);
        }
    }
    return text + "\n";
}

}  // namespace castport::settings_docs
