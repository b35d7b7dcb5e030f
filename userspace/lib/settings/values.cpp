// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/values.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "userspace/lib/base/text.h"
#include "userspace/lib/settings/quirks.h"
#include "userspace/lib/settings/spellings.h"

namespace castport::settings {
namespace {

Result<Value> parse_boolean(std::string_view name, std::string_view text) {
    if (text != "true" && text != "false")
        return fail(fmt::format("{} {} is neither true nor false", name, excerpt(text)), EINVAL);
    return Value(text == "true");
}

template <typename T>
Result<Value> parse_in_range(const Setting& setting, std::string_view name, std::string_view text) {
    const std::string_view digits = trim(text);
    T number{};
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    if (error == std::errc() && end == digits.data() + digits.size() && number >= setting.min &&
        number <= setting.max)
        return Value(number);
    return fail(fmt::format("{} {} is not a {}number from {} to {}{}{}", name, excerpt(text),
                            std::is_integral_v<T> ? "whole " : "", setting.min, setting.max,
                            setting.unit.empty() ? "" : " ", setting.unit),
                EINVAL);
}

Result<Value> parse_choice(const Setting& setting, std::string_view name, std::string_view text) {
    const auto choices = split(setting.choices, "|");
    for (const std::string_view choice : choices) {
        if (equals_ignoring_case(text, choice))
            return Value(std::string(choice));
    }
    return fail(
        fmt::format("the {} {} is neither {}", name, excerpt(text), fmt::join(choices, " nor ")),
        EINVAL);
}

// Drivers get each value in one spelling, however the user wrote it.
std::string spell_for_driver(const Setting& setting, const Value& value, std::string_view text) {
    if (setting.type == Type::Mode)
        return spell_mode(std::get<wfd::Mode>(value));
    if (setting.type == Type::Choice)
        return std::get<std::string>(value);
    return setting.unit == "kbit/s" ? std::to_string(std::get<uint32_t>(value)) : std::string(text);
}

}  // namespace

Result<Value> parse_value(const Setting& setting, std::string_view name, std::string_view text) {
    switch (setting.type) {
    case Type::Boolean:
        return parse_boolean(name, text);
    case Type::Integer:
        if (const auto kbps = parse_kbps_with_unit(text); kbps && setting.unit == "kbit/s")
            return parse_in_range<uint32_t>(setting, name, std::to_string(*kbps));
        return parse_in_range<uint32_t>(setting, name, text);
    case Type::Number:
        return parse_in_range<double>(setting, name, text);
    case Type::Choice:
        return parse_choice(setting, name, text);
    case Type::Mode:
        return parse_mode(text).map([](const wfd::Mode& mode) { return Value(mode); });
    case Type::List: {
        const auto items = split(text, " ");
        return Value(std::vector<std::string>(items.begin(), items.end()));
    }
    case Type::Quirks:
        if (const auto quirks = parse_quirks(text); !quirks)
            return fail(quirks.error());
        break;
    case Type::Text:
        break;
    }
    return Value(std::string(text));
}

Values Values::for_daemon() {
    Values values;
    // tests/settings checks that every default in the table is valid.
    for (const Setting& setting : kTable) {
        if (!setting.daemon_default.empty())
            std::ignore = values.set(setting, setting.name, setting.daemon_default);
    }
    return values;
}

Result<> Values::set(const Setting& setting, std::string_view name, std::string_view text) {
    auto value = parse_value(setting, name, text);
    if (!value)
        return fail(value.error());
    const std::string spelt = spell_for_driver(setting, *value, text);
    entries_.insert_or_assign(&setting, Entry{std::move(*value), spelt});
    if (setting.is_for_driver())
        set_unchecked(std::string(name), spelt);
    return {};
}

void Values::unset(const Setting& setting) {
    entries_.erase(&setting);
    std::erase_if(for_driver_, [&](const auto& entry) { return setting.is_called(entry.first); });
}

void Values::set_list(const Setting& setting, std::vector<std::string> items) {
    std::string text = fmt::format("{}", fmt::join(items, " "));
    entries_.insert_or_assign(&setting, Entry{std::move(items), std::move(text)});
}

void Values::set_unchecked(const std::string& name, std::string text) {
    for_driver_[name] = std::move(text);
}

void Values::set_from_set_flag(const std::string& name, const std::string& text) {
    set_unchecked(name, text);
    if (find(kSetFlag, name) == nullptr)
        return;
    // An old name that several settings shared still sets them all. A bad value can be ignored
    // here, because the driver reports it.
    for (const Setting& setting : kTable) {
        if (setting.old_name == name && !setting.is_for_driver())
            std::ignore = set(setting, name, text);
    }
}

std::optional<std::string> Values::as_written(const Setting& setting) const {
    if (const auto entry = entries_.find(&setting); entry != entries_.end())
        return entry->second.text;
    for (const auto& [name, text] : for_driver_) {
        if (setting.is_for_driver() && setting.is_called(name))
            return text;
    }
    return std::nullopt;
}

std::optional<wfd::Mode> Values::mode(Key<Type::Mode> key) const {
    const auto value = value_or_default(key.index);
    return value ? std::optional(std::get<wfd::Mode>(*value)) : std::nullopt;
}

std::chrono::milliseconds Values::duration(Key<Type::Integer, Type::Number> key) const {
    const Setting& setting = kTable[key.index];
    const double count =
        setting.type == Type::Integer ? get<uint32_t>(key.index) : get<double>(key.index);
    return std::chrono::round<std::chrono::milliseconds>(
        std::chrono::duration<double, std::milli>(setting.unit == "ms" ? count : count * 1000));
}

std::optional<Value> Values::value_or_default(size_t index) const {
    const Setting& setting = kTable[index];
    if (const auto entry = entries_.find(&setting); entry != entries_.end())
        return entry->second.value;
    if (setting.default_value.empty())
        return std::nullopt;
    return parse_value(setting, setting.name, setting.default_value).value();
}

std::vector<std::string> flags_of(const Setting& setting) {
    std::vector<std::string> flags{fmt::format("--{}", setting.name)};
    // An old name that belongs to --set was never a flag.
    if (!setting.old_name.empty() && find(kSetFlag, setting.old_name) == nullptr)
        flags.push_back(fmt::format("--{}", setting.old_name));
    return flags;
}

std::string names_for(SetBy setter) {
    std::vector<std::string_view> names;
    for (const Setting& setting : kTable) {
        if (setting.allows(setter))
            names.push_back(setting.name);
    }
    return fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace castport::settings
