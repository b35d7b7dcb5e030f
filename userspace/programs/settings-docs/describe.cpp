// SPDX-License-Identifier: MIT
#include "userspace/programs/settings-docs/describe.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "userspace/lib/base/text.h"

namespace castport::settings_docs {

using settings::Type;

std::vector<std::string_view> sections() {
    std::vector<std::string_view> names;
    for (const Setting& setting : settings::kTable) {
        if (std::ranges::find(names, setting.section) == names.end())
            names.push_back(setting.section);
    }
    return names;
}

std::vector<const Setting*> keys_of(std::string_view section) {
    std::vector<const Setting*> keys;
    for (const Setting& setting : settings::kTable) {
        if (setting.section == section && setting.allows(settings::kFile))
            keys.push_back(&setting);
    }
    return keys;
}

std::string describe_values(const Setting& setting) {
    if (!setting.choices.empty()) {
        auto choices = split(setting.choices, "|");
        const std::string_view last = choices.back();
        choices.pop_back();
        return fmt::format("`{}` or `{}`", fmt::join(choices, "`, `"), last);
    }
    switch (setting.type) {
    case Type::Boolean:
        return "`true` or `false`";
    case Type::Integer:
    case Type::Number:
        return fmt::format("{} to {}{}{}", setting.min, setting.max,
                           setting.unit.empty() ? "" : " ", setting.unit);
    case Type::List:
        return "a list of names";
    case Type::Mode:
        return "a size, with or without a rate";
    default:
        return "text";
    }
}

std::string describe_default(const Setting& setting, bool for_daemon) {
    const std::string_view value = for_daemon && !setting.daemon_default.empty()
                                       ? setting.daemon_default
                                       : setting.default_value;
    if (value.empty())
        return std::string(setting.when_unset);
    return fmt::format("`{}`", setting.type == Type::List ? to_toml(setting, value) : value);
}

std::string describe_meaning(const Setting& setting) {
    return fmt::format("{}.{}{}", setting.help, setting.details.empty() ? "" : " ",
                       setting.details);
}

std::string describe_key(const Setting& setting) {
    std::string text = describe_meaning(setting);
    if (const std::string values = describe_values(setting);
        setting.type != Type::Boolean && values != "text")
        text += fmt::format(" Values: {}.", values);
    text += fmt::format(" Default: {}.", describe_default(setting, true));
    if (!setting.old_name.empty())
        text += fmt::format(" The old name `{}` also works.", setting.old_name);
    return text;
}

std::string to_toml(const Setting& setting, std::string_view value) {
    switch (setting.type) {
    case Type::Boolean:
    case Type::Integer:
    case Type::Number:
        return std::string(value);
    case Type::List:
        return fmt::format(R"(["{}"])", fmt::join(split(value, " "), R"(", ")"));
    default:
        return fmt::format(R"("{}")", value);
    }
}

std::string wrap(std::string_view text, std::string_view prefix) {
    constexpr size_t kColumns = 100;
    std::string lines;
    std::string line;
    for (const std::string_view word : split(text, " ")) {
        if (!line.empty() && prefix.size() + line.size() + 1 + word.size() > kColumns)
            lines += fmt::format("{}{}\n", prefix, std::exchange(line, {}));
        line += fmt::format("{}{}", line.empty() ? "" : " ", word);
    }
    return lines + fmt::format("{}{}\n", prefix, line);
}

}  // namespace castport::settings_docs
