// SPDX-License-Identifier: MIT
#pragma once

#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

namespace castport::fuzz {

struct Target {
    const char* name;
    // Aborts if an invariant is broken. Returns true if the input was valid enough to reach the
    // code behind the parser.
    bool (*run)(std::string_view input);
    // Valid inputs, which the fuzzer starts from.
    std::vector<std::string> seeds;
};

std::vector<Target> parser_targets();
Target core_target();
Target encoder_target();

inline std::vector<Target> all_targets() {
    std::vector<Target> targets = parser_targets();
    targets.push_back(core_target());
    targets.push_back(encoder_target());
    return targets;
}

inline void require(bool invariant) {
    if (!invariant)
        std::abort();
}

}  // namespace castport::fuzz
