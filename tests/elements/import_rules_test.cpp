// SPDX-License-Identifier: MIT
#include "gst-plugins/va/import_rules.h"

#include <gtest/gtest.h>

namespace castport::test {
namespace {

TEST(ImportRules, PaddedRowsAreNotImportedByVersionsThatWouldShearThem) {
    for (const char* version : {"1.24.0", "1.24.2", "1.24.5", "1.24.5.1"}) {
        EXPECT_FALSE(imports_correctly(version, false, 0)) << version;
        EXPECT_TRUE(imports_correctly(version, true, 0)) << version;
    }
    for (const char* version : {"1.22.0", "1.24.6", "1.24.10", "1.26.2"})
        EXPECT_TRUE(imports_correctly(version, false, 0)) << version;
}

TEST(ImportRules, APictureAtAnOffsetIsNotImported) {
    EXPECT_FALSE(imports_correctly("1.26.2", true, 4096));
}

}  // namespace
}  // namespace castport::test
