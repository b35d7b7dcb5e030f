// SPDX-License-Identifier: MIT
// Runs the kernel's C test cases under GoogleTest.
#include <gtest/gtest.h>

#include "tests/kernel/selftests/check.h"

namespace castport {
namespace {

class Conformance : public testing::Test {
public:
    explicit Conformance(const test_case* test) : test_(test) {}

    void TestBody() override {
        test_result result;
        test_run(test_, &result);
        // Nothing can be missing here, so a skip is a failure too.
        if (result.outcome != TEST_PASSED)
            ADD_FAILURE_AT(result.file, result.line) << result.message;
    }

private:
    const test_case* test_;
};

}  // namespace
}  // namespace castport

int main(int argc, char** argv) {
    testing::InitGoogleTest(&argc, argv);
    for (const test_case* test = test_cases(); test; test = test->next) {
        testing::RegisterTest("Conformance", test->name, nullptr, nullptr, __FILE__, __LINE__,
                              [test] { return new castport::Conformance(test); });
    }
    return RUN_ALL_TESTS();
}
