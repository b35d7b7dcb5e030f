// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/settings/table.h"
#include "wfd/mode.h"

namespace castport::settings {

using Value =
    std::variant<bool, uint32_t, double, std::string, std::vector<std::string>, wfd::Mode>;

// Checks `text` against the setting's type and range. An error calls the setting `name`, which is
// the name that the user wrote.
Result<Value> parse_value(const Setting& setting, std::string_view name, std::string_view text);

// Names a row of the table as "section.name". The compiler rejects a name that is not in the table,
// and a row whose type is not among `kTypes`.
template <Type... kTypes>
struct Key {
    consteval Key(const char* key) {
        const std::string_view text = key;
        const size_t dot = text.find('.');
        for (const Setting& row : kTable) {
            if (row.section == text.substr(0, dot) && row.name == text.substr(dot + 1) &&
                ((row.type == kTypes) || ...))
                return;
            ++index;
        }
        throw std::invalid_argument("table.h has no setting with this name and type");
    }

    size_t index = 0;
};

// What the user has set, from a file, a command line or D-Bus.
class Values {
public:
    using Texts = std::map<std::string, std::string>;

    // Starts with the defaults in which castportd differs from `castport cast`.
    static Values for_daemon();

    // `name` is the setting's name or its old name. On failure nothing changes.
    Result<> set(const Setting& setting, std::string_view name, std::string_view text);
    void unset(const Setting& setting);
    void set_list(const Setting& setting, std::vector<std::string> items);
    // For a setting that the driver will check. The typed getters below do not see it.
    void set_unchecked(const std::string& name, std::string text);
    // For `castport cast --set`. The setting goes to the driver unchecked.
    void set_from_set_flag(const std::string& name, const std::string& text);

    // The driver's settings that were set, as text.
    const Texts& for_driver() const { return for_driver_; }
    // The setting's value as text, or nothing if the setting was not set.
    std::optional<std::string> as_written(const Setting& setting) const;

    // These fall back to the table's default. Without a default, the value is zero or empty.
    bool boolean(Key<Type::Boolean> key) const { return get<bool>(key.index); }
    uint32_t integer(Key<Type::Integer> key) const { return get<uint32_t>(key.index); }
    double number(Key<Type::Number> key) const { return get<double>(key.index); }
    std::string text(Key<Type::Text, Type::Choice, Type::Quirks> key) const {
        return get<std::string>(key.index);
    }
    std::vector<std::string> list(Key<Type::List> key) const {
        return get<std::vector<std::string>>(key.index);
    }
    std::optional<wfd::Mode> mode(Key<Type::Mode> key) const;
    // Whether the user has set it.
    bool has(Key<Type::Boolean, Type::Integer, Type::Text> key) const {
        return entries_.contains(&kTable[key.index]);
    }
    // For a setting whose unit is "ms" or "seconds".
    std::chrono::milliseconds duration(Key<Type::Integer, Type::Number> key) const;

private:
    std::optional<Value> value_or_default(size_t index) const;

    template <typename T>
    T get(size_t index) const {
        const auto value = value_or_default(index);
        return value ? std::get<T>(*value) : T{};
    }

    struct Entry {
        Value value;
        std::string text;
    };

    std::map<const Setting*, Entry> entries_;
    Texts for_driver_;
};

// Whether this value of the setting "driver" means the default driver. The table describes no other
// driver's settings.
inline bool is_default_driver(std::string_view driver) {
    return driver.empty() || driver == "default";
}

// The setting's flags on a command line: "--name", and then "--old-name" if that flag exists.
std::vector<std::string> flags_of(const Setting& setting);

// The names of the settings that `setter` may set, separated by commas, for a message.
std::string names_for(SetBy setter);

}  // namespace castport::settings
