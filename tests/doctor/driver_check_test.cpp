// SPDX-License-Identifier: MIT
// The checks that `castport doctor` leaves to the configured driver.
#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "tests/support/text.h"

namespace castport::test {
namespace {

Finished doctor_with(const std::string& driver, const std::string& check) {
    const Scratch scratch;
    const std::string config = scratch.write(
        "castport.toml", "[session]\nencoder = 'openh264'\ndriver = '" + driver + "'\n");
    return run({"castport", "doctor", "--config", config, check});
}

TEST(DriverChecks, TheDefaultDriverChecksTheConfiguredEncoder) {
    EXPECT_EQ(doctor_with("default", "encoder").out,
              "ok       encoder       H.264 is encoded with openh264\n");
    EXPECT_TRUE(contains(doctor_with("default", "encode").out, "dB at worst"));
}

TEST(DriverChecks, AnotherDriverGetsTheSettingsAndItsWorstFindingIsShown) {
    const Finished done = doctor_with(CHECKING_DRIVER, "encoder");
    EXPECT_EQ(done.out, "warning  encoder       openh264; update it\n");
    EXPECT_EQ(done.status, 0);
}

TEST(DriverChecks, ACheckThatTheDriverLacksIsNotAFailure) {
    for (const char* driver : {EXAMPLE_DRIVER, CHECKING_DRIVER}) {
        const Finished done = doctor_with(driver, "aac");
        EXPECT_TRUE(contains(done.out, "does not offer this check"));
        EXPECT_EQ(done.status, 0);
    }
}

TEST(DriverChecks, ACheckThatCannotRunIsAFailure) {
    const Finished done = doctor_with(CHECKING_DRIVER, "encode");
    EXPECT_TRUE(contains(done.out, "could not run this check"));
    EXPECT_EQ(done.status, 1);
}

TEST(DriverChecks, AMissingDriverIsAFailure) {
    const Finished done = doctor_with("missing", "encoder");
    EXPECT_TRUE(contains(done.out, "castport-missing.so: No such file or directory; install it"));
    EXPECT_EQ(done.status, 1);
}

}  // namespace
}  // namespace castport::test
