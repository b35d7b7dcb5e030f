// SPDX-License-Identifier: MIT
#include "tests/compat/json_facts.h"

namespace castport::test {

void add_keys(Facts& facts, const std::string& name, const nlohmann::json& value) {
    if (!value.is_structured() || value.empty()) {
        facts.insert(value.is_null() ? name : name + " " + value.type_name());
        return;
    }
    for (const auto& item : value.items())
        add_keys(facts, name + (value.is_array() ? "[]" : "." + item.key()), item.value());
}

}  // namespace castport::test
