// SPDX-License-Identifier: MIT
// Sessions behind the real ufw and firewalld, without and with the files that Castport ships.
#include "tests/firewall/rig.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

class FrontEnd : public testing::Test {
protected:
    void SetUp() override {
        install_firewalls();
        make_lan();
        shell("rm -f /etc/ufw/applications.d/castport /usr/lib/firewalld/*/castport.xml");
    }

    // We own the group, and the TV needs our DHCP server.
    const Arguments dhcp_client_{"--go-intent", "0", "--addresses", "dhcp"};
};

class Ufw : public FrontEnd {
protected:
    void TearDown() override {
        if (in_guest())
            slow_shell("ufw disable; nft flush ruleset");
    }
};

TEST_F(Ufw, BlocksBothTransportsUntilOurProfilesAreAllowed) {
    slow_shell("ufw --force enable");
    const std::string direct = cast_error(Over::Direct, dhcp_client_);
    EXPECT_TRUE(contains(direct, "-j DROP` blocks incoming UDP 67 (DHCP) on p2p-wlan0-"));
    EXPECT_TRUE(contains(direct, "`sudo ufw allow in on p2p-+ to any port 67 proto udp`"));

    install_shipped_files();
    const std::string lan = cast_error(Over::Lan);
    EXPECT_TRUE(contains(lan, "blocks incoming TCP 7236 (RTSP) on lan"));
    const Finished closed = check_firewall();
    EXPECT_TRUE(contains(closed.out, "`sudo ufw allow in on p2p-+ to any app Castport-Direct`"));
    EXPECT_TRUE(contains(closed.out, "`sudo ufw allow in on lan to any app Castport`"));
    follow_remedy(closed.out);
    EXPECT_TRUE(contains(check_firewall().out, "no rule blocks"));
    EXPECT_TRUE(casts(Over::Direct, dhcp_client_));
    EXPECT_TRUE(casts(Over::Lan));
}

using Firewalld = FrontEnd;

TEST_F(Firewalld, BlocksBothTransportsUntilOurZoneAndServiceAreLoaded) {
    const Service bus = start_system_bus();
    const Service firewalld(
        {"sh", "-c",
         "echo starting; exec firewalld --nofork --nopid --log-file /run/firewalld.log"},
        "starting");
    ASSERT_TRUE(eventually(
        [] {
            return run({"firewall-cmd", "--state"}).status == 0;
        },
        3 * kPatience))
        << run({"cat", "/run/firewalld.log"}).out;
    EXPECT_TRUE(
        contains(cast_error(Over::Direct),
                 "in the firewall's chain inet firewalld filter_IN_public blocks incoming"));

    install_shipped_files();
    const Finished closed = check_firewall();
    EXPECT_TRUE(contains(closed.out, "; run `sudo firewall-cmd --reload`"));
    // As the packages do. Wi-Fi Direct then needs nothing more, whatever the group is called.
    slow_shell("firewall-cmd --reload");
    EXPECT_TRUE(casts(Over::Direct, dhcp_client_));

    const Finished lan = check_firewall();
    EXPECT_TRUE(lan.out.starts_with("warning")) << lan.out;
    EXPECT_TRUE(contains(lan.out, "--add-service=castport"));
    follow_remedy(lan.out);
    EXPECT_TRUE(contains(check_firewall().out, "no rule blocks"));
    EXPECT_TRUE(casts(Over::Lan));
}

}  // namespace
}  // namespace castport::test
