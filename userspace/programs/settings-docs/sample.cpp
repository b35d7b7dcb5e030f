// SPDX-License-Identifier: MIT
#include <fmt/format.h>

#include "userspace/programs/settings-docs/describe.h"
#include "userspace/programs/settings-docs/formats.h"

namespace castport::settings_docs {
namespace {

std::string_view sample_value(const Setting& setting) {
    if (!setting.daemon_default.empty())
        return setting.daemon_default;
    return setting.default_value.empty() ? setting.example : setting.default_value;
}

}  // namespace

std::string sample_file() {
    std::string text;
    for (const std::string_view section : sections()) {
        text += fmt::format("\n[{}]\n", section);
        for (const Setting* setting : keys_of(section))
            text += fmt::format("\n{}#{} = {}\n", wrap(describe_key(*setting), "# "), setting->name,
                                to_toml(*setting, sample_value(*setting)));
    }
    return text + "\n";
}

}  // namespace castport::settings_docs
