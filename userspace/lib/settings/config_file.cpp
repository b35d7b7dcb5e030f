// SPDX-License-Identifier: MIT
// This is the only file that includes toml++.
#include "userspace/lib/settings/config_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <glib.h>
#include <toml++/toml.h>

#include <set>

#include "userspace/lib/base/log.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text_file.h"

namespace castport::settings {
namespace {

constexpr log::Category kLog("castport-settings");
constexpr size_t kMaxFileBytes = 1 << 20;
// This section also holds the driver's settings.
constexpr std::string_view kSessionSection = "session";

// read_config_file() puts the path in front.
tl::unexpected<Error> fail_at(size_t line, std::string_view cause) {
    return fail(fmt::format("{}: {}", line, printable(cause)), EINVAL);
}

std::set<std::string_view> section_names() {
    std::set<std::string_view> names;
    for (const Setting& setting : kTable) {
        if (setting.allows(kFile))
            names.insert(setting.section);
    }
    return names;
}

const Setting* find_key(std::string_view section, std::string_view key) {
    for (const Setting& setting : kTable) {
        if (setting.allows(kFile) && setting.section == section && setting.is_called(key))
            return &setting;
    }
    return nullptr;
}

Error unknown_key(std::string_view section, std::string_view key) {
    std::set<std::string_view> keys;
    for (const Setting& setting : kTable) {
        if (setting.allows(kFile) && setting.section == section)
            keys.insert(setting.name);
    }
    return {fmt::format("[{}] has no key '{}'; it has {}", section, key, fmt::join(keys, ", "))};
}

Result<std::string> read_string(const toml::node& node, std::string_view what) {
    if (!node.is_string())
        return fail(fmt::format("{} must be a text in quotes", what));
    const std::string& text = node.as_string()->get();
    if (text.find('\0') != std::string::npos)
        return fail(fmt::format("{} must not contain a NUL character", what));
    return text;
}

Result<std::vector<std::string>> read_list(const toml::node& node, std::string_view key) {
    if (!node.is_array())
        return fail(fmt::format(R"({} must be a list, like ["one", "two"])", key));
    std::vector<std::string> items;
    for (const toml::node& element : *node.as_array()) {
        auto item = read_string(element, fmt::format("each item of {}", key));
        if (!item)
            return fail(item.error());
        items.push_back(std::move(*item));
    }
    return items;
}

Result<std::string> read_number(const Setting& setting, const toml::node& node,
                                std::string_view key) {
    const bool whole = setting.type == Type::Integer;
    const double number =
        node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.value_or(0.0);
    if (!(whole ? node.is_integer() : node.is_number()) ||
        !(number >= setting.min && number <= setting.max))
        return fail(fmt::format("{} must be a {}number from {} to {}, without quotes", key,
                                whole ? "whole " : "", setting.min, setting.max));
    return fmt::format("{}", number);
}

// A driver receives its settings as text, so their numbers and booleans may also be in quotes.
// `setting` is null for a key that is not in the table.
Result<std::string> read_for_driver(const Setting* setting, const toml::node& node,
                                    std::string_view key) {
    if (node.is_string() || (setting != nullptr && setting->type == Type::Text))
        return read_string(node, key);
    if (node.is_integer())
        return std::to_string(node.as_integer()->get());
    if (node.is_boolean())
        return fmt::format("{}", node.as_boolean()->get());
    return fail(fmt::format("{} must be a text in quotes, a whole number, true or false", key));
}

// Checks the value's TOML type, and converts the value to the text that parse_value() takes.
Result<std::string> read_scalar(const Setting& setting, const toml::node& node,
                                std::string_view key) {
    if (setting.is_for_driver())
        return read_for_driver(&setting, node, key);
    if (setting.type == Type::Integer || setting.type == Type::Number)
        return read_number(setting, node, key);
    if (setting.type != Type::Boolean)
        return read_string(node, key);
    if (!node.is_boolean())
        return fail(fmt::format("{} must be true or false, without quotes", key));
    return fmt::format("{}", node.as_boolean()->get());
}

Result<> read_key(std::string_view section, const toml::table& table, std::string_view key,
                  Values& values) {
    const toml::node& node = *table.get(key);
    const Setting* setting = find_key(section, key);
    const bool for_another_driver = section == kSessionSection &&
                                    !is_default_driver(table["driver"].value_or(std::string())) &&
                                    (setting == nullptr || setting->is_for_driver());
    if (for_another_driver)
        return read_for_driver(setting, node, key).map([&](std::string text) {
            values.set_unchecked(std::string(key), std::move(text));
        });
    if (setting == nullptr)
        return fail(unknown_key(section, key));
    if (key != setting->name && table.contains(setting->name))
        return fail(
            fmt::format("{} is an old name for {}; remove one of the two", key, setting->name));
    if (setting->type == Type::List)
        return read_list(node, key).map(
            [&](std::vector<std::string> items) { values.set_list(*setting, std::move(items)); });
    return read_scalar(*setting, node, key).and_then([&](const std::string& text) {
        return values.set(*setting, key, text);
    });
}

Result<Values> read_document(const toml::table& document) {
    const auto sections = section_names();
    Values values = Values::for_daemon();
    for (const auto& [name, section] : document) {
        const size_t line = section.source().begin.line;
        if (!sections.contains(name.str()))
            return fail_at(line, fmt::format("'{}' is unknown here; keys go under [{}]", name.str(),
                                             fmt::join(sections, "], [")));
        if (!section.is_table())
            return fail_at(line, fmt::format("{0} must be a table; write it as [{0}]", name.str()));
        for (const auto& [key, node] : *section.as_table()) {
            if (const auto read = read_key(name, *section.as_table(), key, values); !read)
                return fail_at(node.source().begin.line, read.error().message);
        }
    }
    return values;
}

Result<toml::table> parse_toml(const std::string& text) {
    const char* end = nullptr;
    if (!g_utf8_validate(text.data(), static_cast<gssize>(text.size()), &end))
        return fail_at(1 + std::count(text.data(), end, '\n'),
                       "this is not UTF-8; save the file as UTF-8");
    // The packaged toml++ library reports errors only as exceptions.
    try {
        return toml::parse(text);
    } catch (const toml::parse_error& error) {
        return fail_at(error.source().begin.line, error.description());
    }
}

}  // namespace

std::string config_path(const std::string& chosen) {
    return chosen.empty() ? CASTPORT_CONFIG_PATH : chosen;
}

Result<Values> read_config_file(const std::string& chosen) {
    const std::string path = config_path(chosen);
    const auto text = read_text_file(path, kMaxFileBytes);
    if (!text && text.error().code == ENOENT && chosen.empty()) {
        kLog.debug("{} does not exist, so the defaults apply", path);
        return Values::for_daemon();
    }
    if (!text)
        return fail(text.error());
    auto values = parse_toml(*text).and_then(read_document);
    if (!values)
        return fail(path + ":" + values.error().message, EINVAL);
    for (const Setting& setting : kTable) {
        if (const auto value = values->as_written(setting))
            kLog.debug("{}: [{}] {} = {}", path, setting.section, setting.name, *value);
    }
    return values;
}

}  // namespace castport::settings
