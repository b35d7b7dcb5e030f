// SPDX-License-Identifier: MIT
#pragma once

#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

namespace castport::fuzz {

struct Target {
    const char* name;
    // Aborts where a promise of the code is broken. True if the input got far.
    bool (*run)(std::string_view input);
    // Inputs that get far.
    std::vector<std::string> seeds;
};

std::vector<Target> parser_targets();
Target core_target();

inline std::vector<Target> all_targets() {
    std::vector<Target> targets = parser_targets();
    targets.push_back(core_target());
    return targets;
}

inline void require(bool promise) {
    if (!promise)
        std::abort();
}

}  // namespace castport::fuzz
