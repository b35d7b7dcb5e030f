// SPDX-License-Identifier: MIT
// Castport as it is installed: the hardened unit under systemd, the bus policy and the udev rule,
// with the real module and simulated radios. The tests share one boot.
#include <gtest/gtest.h>
#include <pwd.h>

#include <csignal>
#include <memory>

#include "tests/support/eventually.h"
#include "tests/support/sink.h"
#include "tests/support/text.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

constexpr auto kLongPatience = 4 * kPatience;

constexpr const char* kRadios = SOURCE_ROOT "/tests/vm/radios";

std::unique_ptr<Program> machine;
std::string init_pid;  // the process id of systemd

std::string shell(const std::string& script) {
    const Finished finished = run({"sh", "-c", script});
    return finished.out + finished.err;
}

Arguments as(const std::string& user, const Arguments& command) {
    const passwd* account = getpwnam(user.c_str());
    Arguments argv{"nsenter",      "--target", init_pid,  "--pid",
                   "--mount",      "env",      "-i",      "setpriv",
                   "--reuid",      user,       "--regid", std::to_string(account->pw_gid),
                   "--init-groups"};
    argv.insert(argv.end(), command.begin(), command.end());
    return argv;
}

Arguments castport_as(const std::string& user, Arguments arguments) {
    arguments.insert(arguments.begin(), INSTALLED_CASTPORT);
    return as(user, arguments);
}

std::string as_root(const std::string& script) {
    const Finished finished = run(as("root", {"sh", "-c", script}));
    return finished.out + finished.err;
}

std::string journal() {
    return as_root("journalctl --sync; journalctl --output=cat --unit=castportd");
}

std::string connector() {
    return shell("cat /sys/class/drm/card*-Virtual-*/status");
}

// The interfaces, addresses and processes that a session has added to the system.
std::string leftovers() {
    return shell("ip -o link | grep p2p-; ip -o -4 address | grep -v ' lo '") +
           as_root("ps -eo comm= | grep -E 'castport-host|dnsmasq|udhcpc'");
}

class Tv : public Program {
public:
    explicit Tv(const Arguments& more) : Program(command(more)) { await(*this, "visible: "); }
    ~Tv() {
        signal(SIGTERM);
        wait();
    }

private:
    static Arguments command(const Arguments& more) {
        Arguments argv{kRadios,
                       "run",
                       "tv",
                       "castport-sink",
                       "--direct",
                       "wlan1",
                       "--wpa-control",
                       "/run/wpa_supplicant-tv",
                       "--name",
                       "Living room"};
        argv.insert(argv.end(), more.begin(), more.end());
        return argv;
    }
};

class Systemd : public testing::Test {
protected:
    static void SetUpTestSuite() {
        machine =
            std::make_unique<Program>(Arguments{SOURCE_ROOT "/tests/systemd/boot", BUILD_ROOT});
        ASSERT_EQ(run({kRadios, "up"}).status, 0);
        ASSERT_TRUE(eventually(
            [] {
                return machine->wait(0ms) >= 0 ||
                       shell("ls /run/systemd/units").find("dbus.service") != std::string::npos;
            },
            kLongPatience));
        ASSERT_EQ(machine->wait(100ms), -1) << machine->output();
        init_pid = std::to_string(std::stoi(shell("pgrep -P " + std::to_string(machine->pid()))));
    }
    static void TearDownTestSuite() { machine.reset(); }

    void TearDown() override {
        if (HasFailure())
            std::puts(journal().c_str());
    }
};

TEST_F(Systemd, WithoutPolkitOnlyTheGroupMayConnectOrOpenTheNode) {
    const Finished status = run(castport_as("member", {"status"}));
    EXPECT_EQ(status.out + status.err, "State:  idle\n");
    EXPECT_EQ(as_root("systemctl is-active castportd"), "active\n");
    const Arguments open_node{"sh", "-c", ": <>/dev/castport0"};
    EXPECT_EQ(run(as("member", open_node)).status, 0);

    // There is no polkit here. tests/login covers a system that has it.
    const Finished connect = run(castport_as("stranger", {"connect", "Living room"}));
    EXPECT_EQ(connect.status, 1);
    EXPECT_TRUE(contains(connect.err, "only root and the group 'castport' may"));
    EXPECT_EQ(run(castport_as("stranger", {"status"})).status, 0);
    // Sessions run as this user.
    for (const Arguments& command : {Arguments{"status"}, Arguments{"connect", "Living room"}})
        EXPECT_TRUE(contains(run(castport_as("castport", command)).err, "Rejected"));
    for (const char* outsider : {"stranger", "castport"})
        EXPECT_TRUE(contains(run(as(outsider, open_node)).err, "Permission denied"));
    EXPECT_FALSE(contains(journal(), "searching"));
}

TEST_F(Systemd, APinPairsAnUnprivilegedSessionThatEndsWhenTheTvVanishes) {
    Tv tv({"--pin", "--addresses", "dhcp"});
    Program connect(castport_as("member", {"connect", "living ROOM"}));
    await(connect, "Type the PIN");
    const std::string pin = await(tv, "PIN: ").substr(5);
    connect.send(pin);
    ASSERT_EQ(connect.wait(4 * kPatience), 0) << connect.output() << tv.output();
    EXPECT_TRUE(contains(connect.out(), "Wi-Fi Direct link is up"));
    await(tv, "group: client");
    EXPECT_EQ(connector(), "connected\n");
    await(tv, "first picture");

    const std::string host = as_root("cat /proc/$(pgrep -x castport-host)/status");
    const std::string uid = std::to_string(getpwnam("castport")->pw_uid);
    EXPECT_NE(uid, "0");
    EXPECT_TRUE(contains(host, "Uid:\t" + uid + "\t" + uid + "\t" + uid));
    for (const char* line : {"CapPrm:\t0000000000000000", "NoNewPrivs:\t1", "Seccomp:\t2"})
        EXPECT_TRUE(contains(host, line));
    EXPECT_EQ(shell("cat /proc/sys/net/ipv6/conf/p2p-*/disable_ipv6"), "1\n");

    // The session survives a short time out of range.
    EXPECT_EQ(run({kRadios, "blip", "tv", "0.3"}).status, 0);
    tv.send("frames 90");
    await(tv, "frames: ");
    EXPECT_TRUE(eventually(
        [&] { return contains(run(castport_as("member", {"status"})).out, "8000 kbit/s"); }));
    EXPECT_EQ(connector(), "connected\n");

    run({kRadios, "away", "tv"});
    std::string status;
    EXPECT_TRUE(eventually(
        [&] {
            return connector() != "connected\n" &&
                   contains(status = run(castport_as("member", {"status"})).out, "idle");
        },
        kLongPatience));
    run({kRadios, "back", "tv"});
    // Either the link or the RTSP keep-alive notices first, and both give this remedy.
    EXPECT_TRUE(contains(status, "check that it is on and"));
    EXPECT_EQ(leftovers(), "");

    EXPECT_EQ(shell("stat -c %a /var/lib/castport/*"), "600\n600\n");
    const std::string key = shell("grep -h ^psk= /var/lib/castport/* | cut -d= -f2 | tr -d '\\n'");
    const std::string log = journal();
    ASSERT_GE(key.size(), 8U) << shell("cat /var/lib/castport/*");
    EXPECT_TRUE(contains(log, "connected: Living room"));
    EXPECT_FALSE(contains(log, key));
    EXPECT_FALSE(contains(log, pin));
}

// The daemon cannot create a namespace, so the check runs in its own unit.
TEST_F(Systemd, AKillSwitchIsNamedFromWithinTheSandbox) {
    ASSERT_EQ(shell("ip link add lan up type veth peer name far && ip link set far up && "
                    "ip address add 192.0.2.1/24 dev lan && nft add table inet other && "
                    "iptables-legacy -A INPUT -j ACCEPT && "
                    "iptables-nft -A OUTPUT -o lan -j REJECT"),
              "");
    const Finished connect =
        run(castport_as("member", {"connect", "--transport", "network", "192.0.2.2"}));
    EXPECT_EQ(shell("nft flush ruleset; iptables-legacy -F; ip link delete lan"), "");
    EXPECT_TRUE(contains(connect.err, "`-A OUTPUT -o lan -j REJECT"));
    EXPECT_TRUE(contains(connect.err, "kill switch"));
}

TEST_F(Systemd, AKilledDaemonComesBackAndLeavesNothingBehind) {
    Tv tv({"--addresses", "dhcp"});
    const Finished connect = run(castport_as("member", {"connect", "Living room"}));
    ASSERT_EQ(connect.status, 0) << connect.out << connect.err << tv.output();
    await(tv, "first picture");
    ASSERT_TRUE(contains(leftovers(), "p2p-"));

    as_root("systemctl kill --kill-whom=main --signal=KILL castportd");
    EXPECT_TRUE(eventually([] { return leftovers().empty(); }, kLongPatience)) << leftovers();
    EXPECT_EQ(connector(), "disconnected\n");
    EXPECT_EQ(as_root("systemctl show --value --property=NRestarts castportd"), "1\n");
    EXPECT_TRUE(
        contains(run(castport_as("member", {"forget", "living"})).out, "Forgot Living room"));
}

}  // namespace
}  // namespace castport::test
