// SPDX-License-Identifier: MIT
// The clients in examples/dbus.
#include "tests/daemon/fixture.h"

namespace castport::test {
namespace {

TEST_F(Daemon, TheExampleInCConnectsAndDisconnects) {
    start();
    Tv tv;
    announce("network " + tv.address() + " - Living room\n");
    Program client({C_EXAMPLE, "Living room"}, environment_);
    await(client, "Connected. Press Enter");
    await(tv, "first picture");
    client.send("");
    EXPECT_EQ(client.wait(), 0) << client.output();
    EXPECT_EQ(tv.wait(), 0);

    const Finished refused = run({C_EXAMPLE, tv.address()}, environment_);
    EXPECT_EQ(refused.status, 1);
    EXPECT_FALSE(contains(refused.err, "GDBus"));
}

TEST_F(Daemon, TheExampleInPythonScansAndConnects) {
    start();
    Tv tv;
    announce("network " + tv.address() + " - Living room\n");
    EXPECT_EQ(run({PYTHON_EXAMPLE}, environment_).out, tv.address() + " Living room\n");
    const Finished connected = run({PYTHON_EXAMPLE, "Living", "room"}, environment_);
    EXPECT_TRUE(connected.out.starts_with("Connected to Living room at ")) << connected.err;
    await(tv, "first picture");
    EXPECT_TRUE(
        run({PYTHON_EXAMPLE, "Living"}, environment_).err.starts_with("there is a session"));
}

}  // namespace
}  // namespace castport::test
