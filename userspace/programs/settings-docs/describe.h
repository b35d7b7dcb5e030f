// SPDX-License-Identifier: MIT
// The wording that all output formats share. `Backticks` in a result mark what is typed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/settings/values.h"

namespace castport::settings_docs {

using settings::Setting;

// The sections of castport.toml, in the table's order.
std::vector<std::string_view> sections();
// The settings that the file may have in this section.
std::vector<const Setting*> keys_of(std::string_view section);

// As in "100 to 300000 kbit/s".
std::string describe_values(const Setting& setting);
// Where castportd has a default of its own, `for_daemon` selects it.
std::string describe_default(const Setting& setting, bool for_daemon);
// The help and the details, as whole sentences.
std::string describe_meaning(const Setting& setting);
// The meaning, and then sentences for the values, the default and the old name of a file's key.
std::string describe_key(const Setting& setting);

// A value as castport.toml spells it.
std::string to_toml(const Setting& setting, std::string_view value);

// Breaks `text` at spaces, and puts `prefix` before each line.
std::string wrap(std::string_view text, std::string_view prefix);

}  // namespace castport::settings_docs
