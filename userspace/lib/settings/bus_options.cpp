// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/bus_options.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"

namespace castport::settings {
namespace {

std::string describe_options() {
    std::vector<std::string> options;
    for (const Setting& setting : kTable) {
        if (setting.allows(kBusOption))
            options.push_back(fmt::format("{} ({})", setting.name, bus_type(setting)));
    }
    return fmt::format("{}", fmt::join(options, ", "));
}

std::string variant_to_text(GVariant* value) {
    if (g_variant_is_of_type(value, G_VARIANT_TYPE_BOOLEAN))
        return g_variant_get_boolean(value) ? "true" : "false";
    if (g_variant_is_of_type(value, G_VARIANT_TYPE_UINT32))
        return std::to_string(g_variant_get_uint32(value));
    return g_variant_get_string(value, nullptr);
}

// Text that does not fit the setting's type becomes a string, which the daemon then rejects.
GVariant* text_to_variant(const Setting& setting, const std::string& text) {
    if (setting.type == Type::Boolean && (text == "true" || text == "false"))
        return g_variant_new_boolean(text == "true");
    if (const auto number = parse_number<uint32_t>(text); number && setting.type == Type::Integer)
        return g_variant_new_uint32(*number);
    return g_variant_new_string(printable(text).c_str());
}

}  // namespace

const char* bus_type(const Setting& setting) {
    if (setting.type == Type::Boolean)
        return "b";
    return setting.type == Type::Integer ? "u" : "s";
}

Result<Values> from_bus_options(GVariant* options) {
    Values values;
    for (size_t i = 0; i < g_variant_n_children(options); ++i) {
        const char* name = nullptr;
        g_autoptr(GVariant) value = nullptr;
        g_variant_get_child(options, i, "{&sv}", &name, &value);
        const Setting* setting = find(kBusOption, name);
        const std::string_view type = g_variant_get_type_string(value);
        if (setting == nullptr || type != bus_type(*setting))
            return fail(fmt::format("there is no option {} of type {}; the options are {}, and "
                                    "other settings come from the configuration file",
                                    excerpt(name), type, describe_options()),
                        EINVAL);
        const std::string text = variant_to_text(value);
        if (!setting->bus_choice.empty() && text != setting->bus_choice)
            return fail(
                fmt::format(
                    "the option {} can only be '{}'; other values come from the configuration file",
                    name, setting->bus_choice),
                EINVAL);
        if (const auto valid = values.set(*setting, name, text); !valid)
            return fail(valid.error());
    }
    return values;
}

GVariant* to_bus_options(const Values& values) {
    GVariantDict options;
    g_variant_dict_init(&options, nullptr);
    for (const Setting& setting : kTable) {
        const auto text = values.as_written(setting);
        if (!setting.allows(kBusOption) || !text)
            continue;
        // A daemon that has been running since before an upgrade knows only the old name.
        const std::string name(setting.old_name.empty() ? setting.name : setting.old_name);
        g_variant_dict_insert_value(&options, name.c_str(), text_to_variant(setting, *text));
    }
    return g_variant_dict_end(&options);
}

Result<Changes> from_bus_changes(GVariant* dictionary) {
    Changes changes;
    for (size_t i = 0; i < g_variant_n_children(dictionary); ++i) {
        const char* name = nullptr;
        g_autoptr(GVariant) value = nullptr;
        g_variant_get_child(dictionary, i, "{&sv}", &name, &value);
        const Setting* setting = find(kChange, name);
        const std::string_view type = g_variant_get_type_string(value);
        if (setting != nullptr && type != "s" && type != bus_type(*setting))
            return fail(fmt::format("the setting {} has the type {}, not {}", name,
                                    bus_type(*setting), type),
                        EINVAL);
        if (const auto added =
                add_change(changes, name, setting != nullptr ? variant_to_text(value) : "");
            !added)
            return fail(added.error());
    }
    return changes;
}

GVariant* to_bus_changes(const Changes& changes) {
    GVariantDict dictionary;
    g_variant_dict_init(&dictionary, nullptr);
    for (const auto& [name, text] : changes) {
        if (const Setting* setting = find(kChange, name))
            g_variant_dict_insert_value(
                &dictionary, name.c_str(),
                text_to_variant(*setting, text.value_or(std::string(kAutomatic))));
    }
    return g_variant_dict_end(&dictionary);
}

}  // namespace castport::settings
