// SPDX-License-Identifier: MIT
// The firewall check against the guest's real rules.
#include "tests/firewall/rig.h"

namespace castport::test {
namespace {

testing::AssertionResult finds(const Finished& done, std::string_view status,
                               std::string_view text) {
    return testing::AssertionResult(done.out.starts_with(status) && contains(done.out, text) &&
                                    done.status == (status == "failure" ? 1 : 0))
           << "exit " << done.status << ": " << done.out << done.err;
}

class Firewall : public testing::Test {
protected:
    void SetUp() override { ASSERT_TRUE(in_guest()) << "run this with ./run vm"; }
    void TearDown() override {
        if (in_guest())
            shell("nft flush ruleset; [ ! -e /sys/module/ip_tables ] || iptables-legacy -F");
    }

    void load_chain(const std::string& hook, const std::string& rules) {
        shell("nft --file " +
              scratch_.write("rules", "table inet wall {\nchain door {\ntype filter hook " + hook +
                                          " priority 0\n" + rules + "\n}\n}\n"));
    }

    Scratch scratch_;
};

// The first tests have no LAN, so only a group's interface is checked.

TEST_F(Firewall, AMachineWithoutRulesLoadsNoModuleForTheCheck) {
    const std::string before = run({"cut", "-d ", "-f1", "/proc/modules"}).out;
    EXPECT_TRUE(finds(check_firewall(), "ok", "no rule blocks"));
    EXPECT_EQ(run({"cut", "-d ", "-f1", "/proc/modules"}).out, before);
}

TEST_F(Firewall, ARuleIsNamedNothingChangesAndTheRemedyWorks) {
    load_chain("input", "counter\ntcp dport 22 drop\ntcp dport 7000-8000 counter drop");
    const Arguments state{"sh", "-c", "nft --handle list ruleset; ip -o link; ip netns"};
    const std::string before = run(state).out;
    const Finished closed = check_firewall();
    EXPECT_TRUE(finds(closed, "failure",
                      "`tcp dport 7000-8000 counter drop` in the firewall's chain inet wall door "
                      "blocks incoming TCP 7236 (RTSP) on p2p-wlan0-0;"));
    EXPECT_EQ(run(state).out, before);
    follow_remedy(closed.out);
    EXPECT_TRUE(finds(check_firewall(), "ok", "no rule blocks"));
}

TEST_F(Firewall, ARuleForOneGroupsInterfaceIsNotEnough) {
    load_chain("input", R"(policy drop
        ct state vmap { established : accept, invalid : drop }
        iif lo accept
        iifname "p2p-wlan0-0" accept)");
    EXPECT_TRUE(finds(check_firewall(), "failure",
                      "the policy of the firewall's chain inet wall door blocks incoming UDP 67 "
                      "(DHCP), TCP 7236 (RTSP) on p2p-wlan0-1 (a rule names p2p-wlan0-0"));
}

TEST_F(Firewall, AKillSwitchIsNamedInEachKindOfRules) {
    load_chain("output", "oifname != { lo, tunnel } reject");
    EXPECT_TRUE(finds(check_firewall(), "failure",
                      "reject` in the firewall's chain inet wall door blocks outgoing UDP 67 "
                      "(DHCP), TCP 7236 (RTSP), UDP 7236 (the stream)"));
    for (const std::string tool : {"iptables-nft", "iptables-legacy"}) {
        shell("nft flush ruleset; " + tool +
              " -A OUTPUT ! -o tunnel -m mark ! --mark 0xca6c -m addrtype ! --dst-type LOCAL "
              "-j REJECT");
        const Finished closed = check_firewall();
        EXPECT_TRUE(finds(closed, "failure", "the " + tool + " rule `-A OUTPUT ! -o tunnel"));
        EXPECT_TRUE(contains(closed.out, "kill switch"));
        EXPECT_FALSE(contains(closed.out, "incoming"));
    }
}

TEST_F(Firewall, BlockedReportsAreOnlyAWarning) {
    shell("iptables-legacy -A INPUT -p udp --dport 7237 -j DROP");
    const Finished closed = check_firewall();
    EXPECT_TRUE(finds(closed, "warning", "blocks incoming UDP 7237 (RTCP)"));
    follow_remedy(closed.out);
    EXPECT_TRUE(finds(check_firewall(), "ok", "no rule blocks"));
}

TEST_F(Firewall, AMissingPrivilegeIsNamed) {
    // Other users may have no access to the checkout.
    shell("cp \"$(command -v castport)\" /run/doctor");
    EXPECT_TRUE(finds(run({"setpriv", "--reuid=65534", "/run/doctor", "doctor", "firewall"}),
                      "warning", "not checked: only root can"));
    EXPECT_TRUE(
        finds(run({"setpriv", "--bounding-set=-sys_admin", "castport", "doctor", "firewall"}),
              "warning", "not checked: this process lacks CAP_SYS_ADMIN"));
}

TEST_F(Firewall, APortClosedOnlyToTheLanIsAWarning) {
    make_lan();
    load_chain("input", "iif lan ip saddr 192.0.2.0/24 tcp dport 7236 reject with tcp reset");
    EXPECT_TRUE(finds(check_firewall(), "warning", "blocks incoming TCP 7236 (RTSP) on lan"));
    // The TV hangs up at once, as it would if it required a PIN.
    EXPECT_TRUE(contains(cast_error(Over::Lan), "the TV could not open RTSP: the rule `iif"));
}

TEST_F(Firewall, AKillSwitchIsNamedBeforeAndDuringASession) {
    RemoteTv tv(Over::Lan);
    Program cast({"castport", "cast", "192.0.2.2", "--source", "test:still", "--mode", "640x360@30",
                  "--set", "audio-codec=lpcm", "--set", "rtsp-timeout-factor=10"});
    await(tv, "first picture");
    load_chain("output", "oifname lan reject");
    EXPECT_EQ(cast.wait(), 1);
    EXPECT_TRUE(contains(cast.err(), "`oifname \"lan\" reject` in the firewall's chain"));
    const Finished refused = run(tv.cast_command());
    EXPECT_TRUE(contains(refused.err, "blocks outgoing TCP 7250 (signalling) on lan"));
}

TEST_F(Firewall, ASinkThatIsOffIsNotBlamedOnTheFirewall) {
    make_lan();
    load_chain("input", "tcp dport 22 drop");
    const Finished refused = run({"castport", "cast", "192.0.2.2", "--source", "test:still"});
    EXPECT_TRUE(contains(refused.err, "firewall is not the cause; check that the TV is on"));
}

}  // namespace
}  // namespace castport::test
