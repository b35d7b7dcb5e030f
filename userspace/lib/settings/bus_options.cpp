// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/bus_options.h"

#include <fmt/format.h>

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
        if (const auto valid = values.set(*setting, name, variant_to_text(value)); !valid)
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

}  // namespace castport::settings
