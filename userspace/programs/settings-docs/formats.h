// SPDX-License-Identifier: MIT
// The table of settings, in the form that each document needs.
#pragma once

#include <string>

namespace castport::settings_docs {

std::string sample_file();      // castport.toml
std::string man_keys();         // castport.toml(5)
std::string man_flags();        // castport(1)
std::string markdown_tables();  // docs/configuration.md

}  // namespace castport::settings_docs
