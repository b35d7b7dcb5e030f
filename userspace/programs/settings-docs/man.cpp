// SPDX-License-Identifier: MIT
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "userspace/programs/settings-docs/describe.h"
#include "userspace/programs/settings-docs/formats.h"

namespace castport::settings_docs {
namespace {

// Text between backticks becomes bold, and its hyphens become the ASCII character that is typed.
std::string to_roff(std::string_view text) {
    std::string roff;
    bool typed = false;
    for (const char c : text) {
        if (c == '`') {
            typed = !typed;
            roff += typed ? R"(\fB)" : R"(\fR)";
        } else if (c == '-' && typed) {
            roff += R"(\-)";
        } else {
            roff += c;
        }
    }
    return roff;
}

std::string man_entry(std::string_view tag, std::string_view text) {
    return fmt::format(".TP\n{}\n{}", to_roff(tag), wrap(to_roff(text), ""));
}

std::string man_flag(const Setting& setting) {
    std::string tag = fmt::format("`{}`", fmt::join(settings::flags_of(setting), "`, `"));
    std::string text = describe_meaning(setting);
    if (setting.type != settings::Type::Boolean) {
        tag += fmt::format(R"( \fI{}\fR)",
                           setting.placeholder.empty() ? "VALUE" : setting.placeholder);
        if (const std::string values = describe_values(setting); values != "text")
            text += fmt::format(" Values: {}.", values);
        text += fmt::format(" Default: {}.", describe_default(setting, false));
    }
    return man_entry(tag, text);
}

}  // namespace

std::string man_keys() {
    std::string text;
    for (const std::string_view section : sections()) {
        text += fmt::format(".SS [{}]\n", section);
        for (const Setting* setting : keys_of(section))
            text += man_entry(
                fmt::format("`{}`{}{}", setting->name, setting->is_for_driver() ? " (driver)" : "",
                            setting->allows(settings::kQuirk) ? " (quirk)" : ""),
                describe_key(*setting));
    }
    return text;
}

std::string man_flags() {
    std::string both;
    std::string connect_only;
    std::string cast_only;
    for (const Setting& setting : settings::kTable) {
        if (setting.allows(settings::kCastFlag))
            (setting.allows(settings::kBusOption) ? both : cast_only) += man_flag(setting);
        else if (setting.allows(settings::kBusOption))
            connect_only += man_flag(setting);
    }
    return ".SS Options of connect and cast\n" + both +
           (connect_only.empty() ? "" : ".SS Options of connect\n" + connect_only) +
           ".SS Options of cast\n" + cast_only;
}

}  // namespace castport::settings_docs
