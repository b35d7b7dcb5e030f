// SPDX-License-Identifier: MIT
// `castport cast` on a real bus, with the test in logind's place.
#include <fcntl.h>
#include <gio/gio.h>
#include <gio/gunixfdlist.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <future>
#include <map>

#include "tests/support/eventually.h"
#include "tests/support/sink.h"
#include "userspace/lib/session/sleep_guard.h"

namespace castport::test {
namespace {

// The inhibitors, by kind and mode. A descriptor reaches end of file when its holder closes it.
using Inhibitions = std::map<std::string, std::promise<Fd>>;

GDBusMessage* answer_inhibit(GDBusConnection* bus, GDBusMessage* call, gboolean incoming,
                             gpointer inhibitions) {
    if (!incoming || g_strcmp0(g_dbus_message_get_member(call), "Inhibit") != 0)
        return call;
    std::array<const char*, 4> text{};
    g_variant_get(g_dbus_message_get_body(call), "(&s&s&s&s)", &text[0], &text[1], &text[2],
                  &text[3]);
    std::array<int, 2> ends{};
    EXPECT_EQ(pipe2(ends.data(), O_CLOEXEC), 0);
    g_autoptr(GUnixFDList) fds = g_unix_fd_list_new_from_array(&ends[1], 1);
    g_autoptr(GDBusMessage) reply = g_dbus_message_new_method_reply(call);
    g_dbus_message_set_body(reply, g_variant_new("(h)", 0));
    g_dbus_message_set_unix_fd_list(reply, fds);
    g_dbus_connection_send_message(bus, reply, G_DBUS_SEND_MESSAGE_FLAGS_NONE, nullptr, nullptr);
    static_cast<Inhibitions*>(inhibitions)
        ->at(std::string(text[0]) + " " + text[3])
        .set_value(Fd(ends[0]));
    g_object_unref(call);
    return nullptr;
}

TEST(Sleep, SESSION12_ItIsHeldBackUntilTheSinkHasBeenTold) {
    const Scratch scratch;
    const std::string address = "unix:path=" + scratch.path("bus");
    Program daemon({"dbus-daemon", "--session", "--print-address", "--address", address});
    await(daemon, "unix:");
    g_autoptr(GDBusConnection) bus = g_dbus_connection_new_for_address_sync(
        address.c_str(),
        static_cast<GDBusConnectionFlags>(G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                          G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION),
        nullptr, nullptr, nullptr);
    ASSERT_NE(bus, nullptr);
    Inhibitions asked;
    auto sleep = asked["sleep delay"].get_future();
    auto lid = asked["handle-lid-switch block"].get_future();
    g_dbus_connection_add_filter(bus, answer_inhibit, &asked, nullptr);
    g_autoptr(GVariant) owned = g_dbus_connection_call_sync(
        bus, "org.freedesktop.DBus", "/", "org.freedesktop.DBus", "RequestName",
        g_variant_new("(su)", "org.freedesktop.login1", 0), nullptr, G_DBUS_CALL_FLAGS_NONE, -1,
        nullptr, nullptr);
    ASSERT_NE(owned, nullptr);

    LoopbackSession session({"--source", "test:still", "--mode", "640x360@30"}, {},
                            {{"DBUS_SYSTEM_BUS_ADDRESS", address}});
    session.sink.await_pictures(2);
    ASSERT_EQ(sleep.wait_for(kPatience), std::future_status::ready);
    ASSERT_EQ(lid.wait_for(kPatience), std::future_status::ready);
    const Fd sleep_lock = sleep.get();
    const Fd lid_lock = lid.get();
    EXPECT_FALSE(wait_readable(sleep_lock.get(), std::chrono::milliseconds(0)));
    EXPECT_FALSE(wait_readable(lid_lock.get(), std::chrono::milliseconds(0)));

    g_dbus_connection_emit_signal(bus, nullptr, "/org/freedesktop/login1",
                                  "org.freedesktop.login1.Manager", "PrepareForSleep",
                                  g_variant_new("(b)", TRUE), nullptr);
    EXPECT_TRUE(wait_readable(sleep_lock.get(), kPatience));
    EXPECT_TRUE(wait_readable(lid_lock.get(), kPatience));
    EXPECT_EQ(session.sink.wait(), 0) << session.output();
    EXPECT_EQ(session.cast.wait(), 0) << session.output();
    EXPECT_NE(session.cast.out().find("going to sleep"), std::string::npos);
}

TEST(Sleep, AGuardLeavesNoDescriptorBehind) {
    const Scratch scratch;
    const std::string address = "unix:path=" + scratch.path("bus");
    Program daemon({"dbus-daemon", "--session", "--print-address", "--address", address});
    await(daemon, "unix:");
    Program monitor({"dbus-monitor", "--address", address});
    await(monitor, "NameLost");
    setenv("DBUS_SYSTEM_BUS_ADDRESS", address.c_str(), 1);
    const auto use_a_guard = [&] {
        const SleepGuard guard;
        await(monitor, "handle-lid-switch");
    };
    const auto count_descriptors = [] {
        return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
    };
    // GLib's threads start with the first guard, and keep their descriptors.
    use_a_guard();
    const auto before = count_descriptors();
    for (int i = 0; i < 10; ++i)
        use_a_guard();
    // GDBus closes a connection's descriptors on its own thread, a little later.
    EXPECT_TRUE(eventually([&] { return count_descriptors() <= before; }));
    unsetenv("DBUS_SYSTEM_BUS_ADDRESS");
}

}  // namespace
}  // namespace castport::test
