// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <string>

namespace castport::test {

inline testing::AssertionResult contains(const std::string& text, const std::string& part) {
    if (text.find(part) != std::string::npos)
        return testing::AssertionSuccess() << "'" << part << "' is in:\n" << text;
    return testing::AssertionFailure() << "no '" << part << "' in:\n" << text;
}

}  // namespace castport::test
