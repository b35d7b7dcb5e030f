// SPDX-License-Identifier: MIT
// Who may use the daemon, with the real polkit and logind.
#include "tests/login/login.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

class Access : public LoggedIn {
protected:
    static void expect_refused(const Login& login) {
        for (const Arguments& command :
             std::initializer_list<Arguments>{{"castport", "scan"},
                                              {"castport", "connect", "127.0.0.1:1"},
                                              {"castport", "disconnect"},
                                              {"castport", "set", "mute=on"},
                                              {"castport", "list"},
                                              {"castport", "forget", "TV"}})
            EXPECT_TRUE(contains(login.run(command).err, "only the user at this computer's screen"))
                << command[1];
    }

    static void await_end(const std::string& reason) {
        EXPECT_TRUE(eventually([&] { return contains(status(), reason); })) << status();
        EXPECT_EQ(root_shell("cat /sys/class/drm/card*-Virtual-*/status"), "disconnected");
    }
};

TEST_F(Access, TheActiveUserMayConnectAndInactiveAndRemoteUsersMayNot) {
    const Login inactive("bob", 3);
    Login active("alice", 2);
    ASSERT_EQ(inactive.property("State"), "online");
    NearbyTv tv;
    const Finished connect = active.run({"castport", "connect", tv.address});
    ASSERT_EQ(connect.status, 0) << connect.err;
    await(tv, "first picture");

    expect_refused(inactive);
    {
        // Even the user who is at the screen may not do it from elsewhere.
        const Login remote("alice");
        ASSERT_EQ(remote.property("Remote"), "yes");
        expect_refused(remote);
    }
    EXPECT_TRUE(contains(status(), "connected"));

    active.log_out();
    await_end("has logged out");
    EXPECT_EQ(tv.wait(), 0);
}

// Desktops start programs as services of the user, outside the login's own session.
TEST_F(Access, ASessionOutlastsAnEmptyTerminalButNotAnotherUserAtTheScreen) {
    const Login other("bob", 3);
    const Login alice("alice", 2);
    NearbyTv tv;
    const Finished connect =
        alice.run({"systemd-run", "--user", "--wait", "--pipe", "castport", "connect", tv.address});
    ASSERT_EQ(connect.status, 0) << connect.err;
    root_shell("busybox chvt 5");
    tv.send("frames 90");
    await(tv, "frames: ");
    other.activate();
    await_end("another user has taken over");
}

TEST_F(Access, TheGroupWorksFromAnywhereAndItsSessionOutlivesTheLogin) {
    NearbyTv tv;
    {
        const Login remote("member");
        const Finished connect = remote.run({"castport", "connect", tv.address});
        ASSERT_EQ(connect.status, 0) << connect.err;
    }
    const Login inactive("member", 3);
    const Login active("alice", 2);
    tv.send("frames 90");
    await(tv, "frames: ");
    EXPECT_EQ(inactive.run({"castport", "disconnect"}).out, "Disconnected\n");
}

}  // namespace
}  // namespace castport::test
