// SPDX-License-Identifier: MIT
#pragma once

#include <nlohmann/json.hpp>

#include "tests/compat/release.h"

namespace castport::test {

// Adds "NAME.key[].key TYPE" for each value. A null has no type, because the value may simply not
// be known yet.
void add_keys(Facts& facts, const std::string& name, const nlohmann::json& value);

}  // namespace castport::test
