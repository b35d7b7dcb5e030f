// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <string_view>

namespace castport::test {

inline testing::AssertionResult contains(std::string_view text, std::string_view part) {
    if (text.find(part) != std::string_view::npos)
        return testing::AssertionSuccess() << "'" << part << "' is in:\n" << text;
    return testing::AssertionFailure() << "no '" << part << "' in:\n" << text;
}

}  // namespace castport::test
