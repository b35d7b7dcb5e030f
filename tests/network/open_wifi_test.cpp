// SPDX-License-Identifier: MIT
// Whether the same network counts as private, over a simulated radio and a real access point.
#include "tests/network/guest.h"
#include "tests/support/eventually.h"
#include "tests/support/scratch.h"
#include "tests/support/text.h"
#include "userspace/lib/link/network/network.h"

namespace castport::test {
namespace {

// Joins an access point whose network has these wpa_supplicant settings, and asks about a TV on it.
Result<> privacy_on(const std::string& settings) {
    const Scratch scratch;
    const std::string radios = CASTPORT_RADIOS;
    const std::string network = "network={\n" + settings + "\n";
    shell(radios + " stop tv; " + radios + " start tv -i wlan1 -c " +
          scratch.write("ap.conf", network + "mode=2\nfrequency=2412\n}\n"));
    shell(radios + " stop source; " + radios + " start source -i wlan0 -c " +
          scratch.write("station.conf", network + "scan_freq=2412\n}\n"));
    EXPECT_TRUE(eventually([] { return contains(run({"iw", "wlan0", "link"}).out, "Connected"); }));
    return link::make_network_transport({})->check_privacy({.address = "10.7.0.2:7250"});
}

TEST(OpenWifi, TheSameNetworkIsPrivateWithWpa2OrOnAnotherInterface) {
    ASSERT_TRUE(in_guest());
    shell(CASTPORT_RADIOS " up; ip address add 10.7.0.1/24 dev wlan0");
    EXPECT_TRUE(privacy_on("ssid=\"home\"\nproto=RSN\nkey_mgmt=WPA-PSK\npsk=\"a passphrase\""));

    const Result<> open = privacy_on("ssid=\"cafe\"\nkey_mgmt=NONE");
    ASSERT_FALSE(open);
    EXPECT_TRUE(contains(open.error().message, "the Wi-Fi network on wlan0 is not encrypted"));
    EXPECT_TRUE(link::make_network_transport({})->check_privacy({.address = "127.0.0.1:7250"}));
}

}  // namespace
}  // namespace castport::test
