// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport::driver {

// Settings for some sinks only: rules of the form "DEVICE: NAME=VALUE NAME=VALUE", parted by
// semicolons or line ends.
class Quirks {
public:
    using Values = std::map<std::string, std::string, std::less<>>;
    struct Rule {
        std::string device;
        Values values;
    };

    static Result<Quirks> parse(std::string_view text);

    const std::vector<Rule>& rules() const { return rules_; }
    // Of the rules whose device is part of one of these names, in any letter case. Later ones win.
    Values for_sink(std::span<const std::string> names) const;

private:
    std::vector<Rule> rules_;
};

}  // namespace castport::driver
