// SPDX-License-Identifier: MIT
#include "tests/firewall/rig.h"

#include <utility>

namespace castport::test {
namespace {

constexpr const char* kRadiosScript = SOURCE_ROOT "/tests/vm/radios";

Arguments joined(Arguments first, const Arguments& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

void require_guest() {
    if (!in_guest())
        throw std::runtime_error("run this with ./run vm");
}

Arguments prepare_tv(Over transport) {
    require_guest();
    if (transport == Over::Lan) {
        make_lan();
        return {"nsenter", "--net=/run/netns/lan", "castport-sink", "--network", "192.0.2.2:7250"};
    }
    if (static bool made = false; !std::exchange(made, true))
        shell(std::string(kRadiosScript) + " up");
    // Each session pairs afresh, so that the TV's options choose who owns the group.
    shell("mount -o remount,bind,rw /; rm -rf /var/lib/castport");
    return {kRadiosScript, "run",     "tv",  "castport-sink", "--direct",
            "wlan1",       "--retry", "200", "--wpa-control", "/run/wpa_supplicant-tv"};
}

}  // namespace

void make_lan() {
    require_guest();
    if (static bool made = false; !std::exchange(made, true))
        shell(R"(ip netns add lan
                 ip link add lan up type veth peer name tv netns lan
                 ip address add 192.0.2.1/24 dev lan
                 ip -n lan address add 192.0.2.2/24 dev tv
                 ip -n lan link set tv up
                 ip route add default via 192.0.2.254)");
}

RemoteTv::RemoteTv(Over transport, const Arguments& arguments)
    : Service(joined(prepare_tv(transport), arguments),
              transport == Over::Lan ? "listening: " : "visible: "),
      transport_(transport) {}

Arguments RemoteTv::cast_command(const Arguments& arguments) const {
    constexpr std::string_view kBeforeAddress = "visible: ";
    const std::string address =
        transport_ == Over::Lan
            ? "192.0.2.2"
            : out().substr(out().find(kBeforeAddress) + kBeforeAddress.size(), 17);
    return joined({"castport", "cast", address, "--source", "test:still", "--mode", "640x360@30",
                   "--set", "audio-codec=lpcm", "--set", "rtsp-timeout-factor=10"},
                  arguments);
}

void RemoteTv::await_pictures() {
    send("frames 10");
    await(*this, "frames: ");
}

testing::AssertionResult casts(Over transport, const Arguments& tv_arguments) {
    RemoteTv tv(transport, tv_arguments);
    Program cast(tv.cast_command({"--link-timeout-factor", "3"}));
    if (!cast.wait_for("Monitor plugged in", 2 * kPatience) || !tv.wait_for("first picture"))
        return testing::AssertionFailure() << cast.output() << tv.output();
    tv.await_pictures();
    cast.signal(SIGTERM);
    return testing::AssertionResult(cast.wait() == 0) << cast.output() << tv.output();
}

std::string cast_error(Over transport, const Arguments& tv_arguments) {
    const RemoteTv tv(transport, tv_arguments);
    // Forming a group may take a busy guest longer than the default limits.
    Program cast(tv.cast_command({"--link-timeout-factor", transport == Over::Lan ? "1" : "2"}));
    EXPECT_EQ(cast.wait(3 * kPatience), 1) << cast.output();
    return cast.err();
}

void slow_shell(const std::string& script) {
    Program program({"sh", "-ec", script});
    if (program.wait(5 * kPatience) != 0)
        throw std::runtime_error(script + ": " + program.output());
}

Finished check_firewall() {
    return run({"castport", "doctor", "firewall"});
}

void follow_remedy(const std::string& text) {
    constexpr std::string_view kStart = "`sudo ";
    for (size_t at = 0; (at = text.find(kStart, at)) != std::string::npos;) {
        at += kStart.size();
        slow_shell(text.substr(at, text.find('`', at) - at));
    }
}

void install_firewalls() {
    require_guest();
    if (static bool done = false; !std::exchange(done, true))
        shell(R"(. /run/job/settings
                 . /etc/os-release
                 mount -o remount,bind,rw /
                 tar --extract --no-overwrite-dir --directory / \
                     --file "$cache/firewalls-$VERSION_CODENAME/files.tar")");
}

void install_shipped_files() {
    require_guest();
    shell("cd '" SOURCE_ROOT R"(/userspace/programs/castport-firewall-check/data'
          install -m 644 firewalld-service.xml /usr/lib/firewalld/services/castport.xml
          install -m 644 firewalld-zone.xml /usr/lib/firewalld/zones/castport.xml
          install -m 644 ufw-profile /etc/ufw/applications.d/castport)");
}

}  // namespace castport::test
