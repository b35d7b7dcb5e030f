// SPDX-License-Identifier: MIT
#include "tests/radio/network_manager.h"

#include <sys/stat.h>

#include <csignal>

namespace castport::test {
namespace {

constexpr const char* kAccessPoint =
    "network={\nssid=\"home\"\nmode=2\nfrequency=2437\nkey_mgmt=NONE\n}\n";
constexpr const char* kProfile =
    "[connection]\nid=home\ntype=wifi\n[wifi]\nssid=home\n"
    "[ipv4]\nmethod=manual\naddress1=10.1.0.2/24,10.1.0.1\n[ipv6]\nmethod=ignore\n";

std::string count_carrier_changes() {
    return read_file("/sys/class/net/wlan0/carrier_changes", 64).value();
}

}  // namespace

SystemBus::SystemBus() {
    mkdir("/run/dbus", 0755);
    daemon_.emplace(
        Arguments{"dbus-daemon", "--system", "--nofork", "--nopidfile", "--print-address"});
    await(*daemon_, "unix:");
}

HomeNetwork::HomeNetwork(const Scratch& scratch) {
    radios({"start", "other", "-i", "wlan2", "-c", scratch.write("ap.conf", kAccessPoint)});
    output_of(in_namespace("other", {"ip", "address", "replace", "10.1.0.1/24", "dev", "wlan2"}));
    chmod(scratch.write("home.nmconnection", kProfile).c_str(), 0600);
    const std::string settings = scratch.write(
        "settings",
        "[main]\nplugins=keyfile\ndns=none\nauth-polkit=false\n[device]\n"
        "wifi.scan-rand-mac-address=no\n[keyfile]\nunmanaged-devices=interface-name:wlan3\npath=" +
            scratch.path(""));
    // With /sys read-only, NetworkManager does not wait for udev.
    const char* script =
        "mount -o remount,bind,ro /sys; mount -t tmpfs tmpfs /var/lib; "
        "mkdir /var/lib/NetworkManager; exec NetworkManager --debug --config \"$0\"";
    manager_.emplace(Arguments{"unshare", "--mount", "sh", "-ec", script, settings});
    await(*manager_, "(wlan0): Activation: successful");
    carrier_changes_ = count_carrier_changes();
    default_route_ = output_of({"ip", "route", "show", "default"});
}

HomeNetwork::~HomeNetwork() {
    manager_->signal(SIGTERM);
    manager_->wait();
    if (testing::Test::HasFailure() || std::uncaught_exceptions() > 0)
        std::printf("NetworkManager said:\n%s", manager_->output().c_str());
    EXPECT_NO_THROW(radios({"stop", "other"}));
    run({"sh", "-c", "ip address flush wlan0; rm -rf /run/NetworkManager"});
}

testing::AssertionResult HomeNetwork::is_undisturbed() const {
    const std::string route = output_of({"ip", "route", "show", "default"});
    if (route != default_route_ || route.find("via 10.1.0.1 dev wlan0") == std::string::npos)
        return testing::AssertionFailure() << "the default route is now: " << route;
    if (count_carrier_changes() != carrier_changes_)
        return testing::AssertionFailure() << "wlan0 lost its carrier";
    if (run({"busybox", "ping", "-c", "1", "-W", "60", "10.1.0.1"}).status != 0)
        return testing::AssertionFailure() << "the access point does not answer";
    return testing::AssertionSuccess();
}

}  // namespace castport::test
