// SPDX-License-Identifier: MIT
// The parts of Wi-Fi Direct that need no radio.

#include "userspace/lib/link/direct/direct.h"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/pairings.h"
#include "userspace/lib/link/listener.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using test::kPatience;
using test::Scratch;

const std::string kSink = "42:00:00:00:01:00";
const std::string kPsk(64, 'a');
const Pairing kPairing{"Living\n[room]\xff", false, kSink, "DIRECT-\"\n", kPsk};

std::optional<wfd::DeviceInformation> device_in(std::string_view hex) {
    return wfd::find_device_information(parse_hex(hex).value());
}

TEST(InformationElement, ASourceAnnouncesItsRtspPort) {
    EXPECT_EQ(to_hex(wfd::to_subelement({})), "00000600101c4400c8");
}

TEST(InformationElement, DeviceInformationIsFoundAmongOtherSubelements) {
    const auto sink = device_in("0b00020001 00000601111c440032");
    ASSERT_TRUE(sink);
    EXPECT_TRUE(sink->shows_video() && sink->available);
    EXPECT_EQ(sink->throughput_mbps, 50);
    EXPECT_FALSE(device_in("00000600011c440032")->available);
    EXPECT_FALSE(device_in("00000600121c440032")->shows_video());
    for (const char* broken : {"", "00", "00000600111c4400", "0000020011", "01ffff00"})
        EXPECT_FALSE(device_in(broken)) << broken;
}

TEST(WpaEvent, ADeviceNameCannotImitateAField) {
    const auto event = parse_event("<3>P2P-DEVICE-FOUND 02:00:00:00:01:00 p2p_dev_addr=" + kSink +
                                   " pri_dev_type=7-0050F204-1 name='x' reason=A status=7 "
                                   "p2p_dev_addr=66:66:66:66:66:66' config_methods=0x88 new=1");
    ASSERT_TRUE(event);
    EXPECT_EQ(event->peer, kSink);
    EXPECT_EQ(event->reason, "");
    EXPECT_NE(event->status, 7);
}

TEST(WpaEvent, AnSsidAndAPassphraseCannotImitateAField) {
    const std::string passphrase = "\" go_dev_addr=66:66:66:66:66:66 ip_addr=1.1.1.1 psk=";
    const auto event = parse_event(
        R"(<3>P2P-GROUP-STARTED p2p-wlan0-0 client ssid="D\" freq=1 \\\xff\n" freq=2412 )"
        "passphrase=\"" +
        passphrase + "\" go_dev_addr=" + kSink +
        " [PERSISTENT] ip_addr=192.168.49.7 ip_mask=255.255.255.0 go_ip_addr=192.168.49.1");
    ASSERT_TRUE(event);
    const Group& group = event->group;
    EXPECT_EQ(group.ssid, "D\" freq=1 \\\xff\n");
    EXPECT_EQ(group.frequency_mhz, 2412);
    EXPECT_EQ(group.passphrase, passphrase);
    EXPECT_EQ(group.owner_address, kSink);
    EXPECT_TRUE(group.persistent && !group.owner);
    EXPECT_EQ(to_string(group.allocated.value().ours), "192.168.49.7");
}

TEST(WpaEvent, AGroupThatIsCutShortOrBadlyNamedIsIgnored) {
    const std::string rest =
        R"( GO ssid="D\x41" freq=1 passphrase="12345678" go_dev_addr=)" + kSink;
    const std::string whole = "<3>P2P-GROUP-STARTED p2p-0" + rest;
    EXPECT_TRUE(parse_event(whole));
    for (size_t size = 0; size < whole.size(); ++size)
        EXPECT_FALSE(parse_event(whole.substr(0, size))) << size;
    EXPECT_FALSE(parse_event("<3>P2P-GROUP-STARTED ../x" + rest));
    EXPECT_FALSE(parse_event(whole + std::string(kMaxMessage, ' ')));
}

TEST(WpaPeer, ADeviceNameCannotImitateAField) {
    const auto peer = parse_peer(kSink +
                                 "\ndevice_name= group_capab=0x1 \nconfig_methods=0x8\n"
                                 "group_capab=0x0\nlevel=-30\n");
    ASSERT_TRUE(peer);
    EXPECT_EQ(peer->name, " group_capab=0x1 ");
    EXPECT_TRUE(peer->has_display);
    EXPECT_FALSE(peer->owns_group || peer->has_button || peer->display);
    EXPECT_EQ(peer->signal_dbm, -30);
    EXPECT_FALSE(parse_peer("FAIL\n"));
}

TEST(Addresses, AnOwnerCannotAssignAPublicOrLocalAddress) {
    for (const char* owner : {"8.8.8.8", "127.0.0.1", "0.0.0.0", "224.0.0.1", "192.168.49.2"})
        EXPECT_FALSE(check_offered({*parse_ipv4("192.168.49.2"), *parse_ipv4(owner)})) << owner;
}

TEST(Pairings, TheDerivedKeyMatchesTheIeee80211TestVector) {
    const Group group{.persistent = true, .ssid = "IEEE", .passphrase = "password"};
    EXPECT_EQ(Pairing::of(group, "").value().psk,
              "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e");
}

TEST(Pairings, AreStoredInAPrivateFileWithAnyBytesUntilForgotten) {
    const Scratch scratch;
    const DirectConfig config{.state_folder = scratch.path("state")};
    const auto transport = make_direct_transport(config);
    EXPECT_TRUE(transport->list_pairings()->empty());
    ASSERT_TRUE(store_pairing(config.state_folder, kSink, kPairing));
    struct stat status {};
    stat(scratch.path("state/pairings").c_str(), &status);
    EXPECT_EQ(status.st_mode & 0777, 0600U);
    EXPECT_EQ(transport->list_pairings()->at(0).name, kPairing.name);
    EXPECT_EQ(load_pairings(config.state_folder)->at(kSink).ssid, kPairing.ssid);

    EXPECT_TRUE(transport->forget(kSink));
    EXPECT_TRUE(transport->list_pairings()->empty());
    EXPECT_EQ(transport->forget(kSink).error().code, ENOENT);
}

TEST(Pairings, ANewerOrDamagedFileIsReportedButNotQuotedOrOverwritten) {
    const Scratch scratch;
    const std::vector<std::pair<std::string, std::string>> files{
        {"[castport]\nversion=2\n", "has format 2"},
        {"", "is damaged"},
        {"[castport]\nversion=1\n" + kPsk + "\n", "is damaged"},
        {"[castport]\nversion=1\n[" + kSink + "]\npsk=" + kPsk + "\n", "is damaged"},
    };
    for (const auto& [content, cause] : files) {
        scratch.write("pairings", content);
        const auto stored = store_pairing(scratch.path(""), kSink, kPairing);
        ASSERT_FALSE(stored) << content;
        EXPECT_NE(stored.error().message.find(cause), std::string::npos);
        EXPECT_EQ(stored.error().message.find(kPsk), std::string::npos);
        EXPECT_EQ(scratch.read("pairings"), content);
    }
}

TEST(DirectTransport, AScanReportsThatWpaSupplicantIsMissing) {
    const Scratch scratch;
    // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread reads the environment now
    setenv("DBUS_SYSTEM_BUS_ADDRESS", ("unix:path=" + scratch.path("none")).c_str(), 1);
    const auto scanned = make_direct_transport({.control_folder = scratch.path("none"),
                                                .runtime_folder = scratch.path("run"),
                                                .state_folder = scratch.path("state")})
                             ->scan(
                                 1s, [](const Sink&) { return true; }, -1);
    ASSERT_FALSE(scanned);
    EXPECT_NE(scanned.error().message.find("start wpa_supplicant"), std::string::npos);
}

TEST(Listener, DisconnectsOtherClientsAndAcceptsTheSink) {
    auto listener = Listener::open(0).value();
    // On a machine with policy routing, the port answers nobody until it is bound.
    ASSERT_TRUE(listener.bind_to({}));
    const Endpoint port = Endpoint::parse("127.0.0.1:1")->with_port(listener.port());
    const Listener::Peer elsewhere{*parse_ipv4("127.0.0.2")};
    const Fd stranger = connect_tcp(port, kPatience).value();
    ASSERT_TRUE(wait_readable(listener.fd(), kPatience));
    EXPECT_FALSE(listener.take(elsewhere).value());
    char byte = 0;
    EXPECT_EQ(read(stranger.get(), &byte, 1), 0);

    const Fd sink = connect_tcp(port, kPatience).value();
    ASSERT_TRUE(wait_readable(listener.fd(), kPatience));
    EXPECT_TRUE(listener.take({port.address, "lo"}).value());
}

TEST(WpaEvent, AGroupRemovalWithoutAValidInterfaceIsIgnored) {
    EXPECT_TRUE(parse_event("<3>P2P-GROUP-REMOVED p2p-0 GO reason=IDLE"));
    EXPECT_FALSE(parse_event("<3>P2P-GROUP-REMOVED p2p-0\030GO reason=IDLE"));
}

}  // namespace
}  // namespace castport::link
