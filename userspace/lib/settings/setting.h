// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <string_view>

namespace castport::settings {

enum class Type : uint8_t {
    Boolean,
    Integer,  // from `min` to `max`
    Number,   // likewise, and it may have a fraction
    Text,     // any text; the code that uses the setting checks it
    List,     // of texts
    Choice,   // one of `choices`
    Mode,     // a progressive Wi-Fi Display mode, or only its size, with a rate of 0
    Quirks,   // the rules that quirks.h describes
};

// Who may set a setting, and when.
enum SetBy : uint8_t {
    // castport.toml, when the daemon starts.
    kFile = 1 << 0,
    // `castport cast --set`. These are the default driver's settings, and go to the driver as text.
    kSetFlag = 1 << 1,
    // A flag of `castport cast` with the setting's name.
    kCastFlag = 1 << 2,
    // An option of the D-Bus method Connect, and a flag of `castport connect`.
    kBusOption = 1 << 3,
    // A quirk. It applies once the sink has answered M3, which is too late for some settings.
    kQuirk = 1 << 4,
    // `castport set` and the D-Bus method Set, during a session. The daemon remembers the value for
    // that TV.
    kChange = 1 << 5,
};

// One row of table.h. In the texts for people, `backticks` mark what is typed.
struct Setting {
    std::string_view section;  // of castport.toml
    std::string_view name;
    std::string_view old_name;  // a released name, which still works
    Type type;
    unsigned set_by;

    double min = 0;
    double max = 0;
    std::string_view unit;
    // Separated by '|'. For a Text they only tell people and shells which forms exist.
    std::string_view choices;
    std::string_view bus_choice;   // for a Text: the one value that a D-Bus caller may give
    std::string_view placeholder;  // stands for the value in --help, where there are no choices

    // As a user would type it. A List's items are separated by spaces.
    std::string_view default_value;
    std::string_view daemon_default;  // where castportd has another default
    std::string_view when_unset;      // in place of a default: what happens without a value
    std::string_view example;         // in place of a default: a value for the sample file

    std::string_view help;     // one line, for --help and the manual
    std::string_view details;  // more sentences, for the manual
    std::string_view page;     // under docs/, where the manual says more

    constexpr bool allows(SetBy setter) const { return (set_by & setter) != 0; }
    constexpr bool is_for_driver() const { return allows(kSetFlag); }
    constexpr bool is_called(std::string_view text) const {
        return !text.empty() && (text == name || text == old_name);
    }
};

}  // namespace castport::settings
