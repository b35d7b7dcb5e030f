// SPDX-License-Identifier: MIT
// `castport doctor` against the guest's real state.
#include "tests/network/guest.h"
#include "tests/support/text.h"

namespace castport::test {
namespace {

// Checks that the doctor printed one line with this status and text, and exited with the matching
// status.
testing::AssertionResult says(const Finished& done, std::string_view status,
                              std::string_view text) {
    const bool remedied = status == "ok" || contains(done.out, "; ");
    return testing::AssertionResult(done.out.starts_with(status) && contains(done.out, text) &&
                                    done.out.find('\n') == done.out.size() - 1 && remedied &&
                                    done.status == (status == "failure" ? 1 : 0))
           << "exit " << done.status << ": " << done.out << done.err;
}

Finished doctor(const std::string& check) {
    return run({"castport", "doctor", check});
}

Finished doctor_as_user(const std::string& check, const std::string& groups = "--clear-groups") {
    // Other users may have no access to the checkout.
    shell("[ -e /run/doctor ] || cp \"$(command -v castport)\" /run/doctor");
    return run(
        {"setpriv", "--reuid=65534", "--regid=65534", groups, "/run/doctor", "doctor", check});
}

// Runs `script` and then the check in a private mount namespace.
Finished doctor_after(const std::string& script, const std::string& check) {
    return run({"unshare", "--mount", "sh", "-ec", script + "; exec castport doctor " + check});
}

// Runs each command that a remedy quotes.
void follow_remedy(const Finished& done) {
    constexpr std::string_view kStart = "`sudo ";
    for (size_t at = 0; (at = done.out.find(kStart, at)) != std::string::npos;) {
        at += kStart.size();
        shell(done.out.substr(at, done.out.find('`', at) - at));
    }
}

class Doctor : public testing::Test {
protected:
    void SetUp() override { ASSERT_TRUE(in_guest()) << "run this with ./run vm"; }
    void TearDown() override {
        if (!undo_.empty())
            shell(undo_);
    }

    std::string undo_;
    Scratch scratch_;
};

TEST_F(Doctor, TheWholeReportAsJsonHasARemedyForAllThatIsNotOk) {
    const Finished done = run({"castport", "doctor", "--json"});
    EXPECT_EQ(done.status, 1);
    EXPECT_EQ(done.err, "castport: these checks failed: radio, supplicant\n");
    const Finished judged =
        run({"jq", "--exit-status",
             R"(.ok == false and all(.checks[]; (.status == "ok") == (.remedy == "")) and
                ([.checks[] | select(.status == "ok").name] |
                 contains(["module", "rfkill", "dhcp", "firewall", "encoder", "aac"])))",
             scratch_.write("report.json", done.out)});
    EXPECT_EQ(judged.status, 0) << done.out << judged.err;
}

// A program that has a desktop's name and a library of the right name stands in for the desktop.
TEST_F(Doctor, ADesktopThatCannotUseASecondCardIsNamed) {
    EXPECT_TRUE(says(doctor("desktop"), "ok", "the only card"));
    shell("modprobe virtio_gpu");
    undo_ = "rmmod virtio_gpu";
    const auto under = [&](const std::string& name, const std::string& library,
                           std::map<std::string, std::string> environment = {}) {
        environment["LD_PRELOAD"] = scratch_.path(library);
        shell("cp /bin/cat " + scratch_.path(name) + " && cp /lib/*/libz.so.1 " +
              scratch_.path(library));
        Program desktop({scratch_.path(name)}, environment);
        desktop.send("running");
        EXPECT_TRUE(desktop.wait_for("running"));
        return doctor("desktop");
    };
    EXPECT_TRUE(
        says(under("sway", "libwlroots-0.18.so"), "warning", "WLR_RENDERER_ALLOW_SOFTWARE=1"));
    EXPECT_TRUE(says(under("labwc", "libwlroots.so.10"), "warning", "before 0.19"));
    EXPECT_TRUE(says(under("Hyprland", "libaquamarine.so.0.11.0"), "warning", "aquamarine 0.12"));
    // Here Castport's card is the first, and the other has no panel.
    EXPECT_TRUE(says(under("sway", "libwlroots-0.19.so"), "warning",
                     "WLR_DRM_DEVICES=/dev/dri/card1:/dev/dri/card0"));
    EXPECT_TRUE(
        says(under("sway", "libwlroots-0.18.so",
                   {{"WLR_RENDERER_ALLOW_SOFTWARE", "1"}, {"WLR_DRM_DEVICES", "/dev/dri/card1"}}),
             "ok", "sway can use"));
}

TEST_F(Doctor, AnUnknownCheckIsRefusedWithTheKnownOnes) {
    EXPECT_TRUE(contains(doctor("radios").err,
                         "no check 'radios'; choose from config, module, permissions"));
}

TEST_F(Doctor, TheChecksFollowTheDaemonsConfiguration) {
    const auto with = [&](const std::string& text, const std::string& check) {
        return run(
            {"castport", "doctor", "--config", scratch_.write("castport.toml", text), check});
    };
    EXPECT_TRUE(says(doctor("config"), "ok", "the defaults hold"));
    EXPECT_TRUE(says(with("[link]\nname = 5", "config"), "failure", "castport.toml:2: name must"));
    EXPECT_TRUE(says(with("session.device = '/dev/castport7'", "module"), "failure", "castport7"));
    EXPECT_TRUE(says(with("session.encoder = 'openh264'", "encoder"), "ok", "with openh264"));
    EXPECT_TRUE(says(with("direct.enabled = false", "radio"), "ok", "not needed"));
    EXPECT_TRUE(says(with("link.rtsp-port = 7300", "firewall"), "ok", "TCP 7300"));
}

TEST_F(Doctor, TheModuleAbsentWithoutATargetAndPresent) {
    undo_ = "modprobe castport";
    shell("rmmod castport; modprobe castport targets=0");
    EXPECT_TRUE(says(doctor("module"), "failure", "targets=1"));
    shell("rmmod castport");
    const Finished absent = doctor("module");
    EXPECT_TRUE(says(absent, "failure", "not loaded"));
    follow_remedy(absent);
    EXPECT_TRUE(says(doctor("module"), "ok", "/dev/castport0"));
}

TEST_F(Doctor, TheNodeMustBeOpenToTheGroupAndTheUserInIt) {
    undo_ = "umount /etc/group; chown 0:0 /dev/castport0; chmod 600 /dev/castport0";
    shell("mount --bind " + scratch_.write("group", "castport:x:777:\n") + " /etc/group");
    shell("chmod 644 /etc/group");
    EXPECT_TRUE(says(doctor("permissions"), "warning", "not open to the group castport"));
    shell("chgrp 777 /dev/castport0; chmod 666 /dev/castport0");
    const Finished open = doctor("permissions");
    EXPECT_TRUE(says(open, "failure", "every user can read the screen"));
    follow_remedy(open);
    EXPECT_TRUE(says(doctor_as_user("permissions"), "warning", "usermod -aG castport nobody"));
    shell("echo castport:x:777:nobody >/etc/group");
    EXPECT_TRUE(says(doctor_as_user("permissions"), "warning", "log out and in again"));
    EXPECT_TRUE(says(doctor_as_user("permissions", "--groups=777"), "ok", "can open"));
}

TEST_F(Doctor, TheBusAndAvahiAbsentAndRunning) {
    EXPECT_TRUE(says(doctor("daemon"), "warning", "no system bus"));
    const Service bus = start_system_bus();
    EXPECT_TRUE(says(doctor("daemon"), "warning", "castportd is not running"));
    EXPECT_TRUE(says(doctor("avahi"), "warning", "start avahi-daemon"));
    const Service avahi = start_avahi();
    EXPECT_TRUE(says(doctor("avahi"), "ok", "running"));
}

TEST_F(Doctor, NoRadioThenOneThenOneThatIsSwitchedOff) {
    EXPECT_TRUE(says(doctor("radio"), "failure", "no Wi-Fi radio"));
    undo_ = "rmmod mac80211_hwsim";
    shell("modprobe mac80211_hwsim radios=1");
    EXPECT_TRUE(says(doctor_as_user("radio"), "ok", "as client and as group owner"));
    shell("echo 1 | tee /sys/class/rfkill/*/soft");
    EXPECT_TRUE(says(doctor("rfkill"), "failure", "rfkill unblock"));
}

TEST_F(Doctor, TheSupplicantAbsentWithoutASocketWithoutP2pAndReady) {
    undo_ = "rmmod mac80211_hwsim";
    shell("modprobe mac80211_hwsim radios=1");
    EXPECT_TRUE(says(doctor("supplicant"), "failure", "not running"));
    const auto start = [&](const std::string& configuration) {
        const std::string file = scratch_.write("wpa.conf", configuration);
        // Only its debug output tells when the interface is up.
        return Service({"wpa_supplicant", "-d", "-Dnl80211", "-iwlan0", "-c", file},
                       "Added interface wlan0");
    };
    const std::string with_socket = "ctrl_interface=/run/wpa_supplicant\n";
    {
        const Service supplicant = start("");
        EXPECT_TRUE(says(doctor("supplicant"), "failure", "no control socket"));
    }
    {
        const Service supplicant = start(with_socket + "p2p_disabled=1\n");
        EXPECT_TRUE(says(doctor("supplicant"), "failure", "remove p2p_disabled=1"));
    }
    const Service supplicant = start(with_socket);
    EXPECT_TRUE(says(doctor("supplicant"), "ok", "has Wi-Fi Direct and Wi-Fi Display"));
    EXPECT_TRUE(says(doctor_as_user("supplicant"), "warning", "only root can"));
}

TEST_F(Doctor, AProcessCalledIwdThatIsNotOnTheBusIsNamed) {
    const Service iwd({"sh", "-c", "printf iwd >/proc/$$/comm; echo named; read line"}, "named");
    EXPECT_TRUE(says(doctor("supplicant"), "failure", "iwd runs the Wi-Fi"));
}

TEST_F(Doctor, MissingProgramsAndPluginsAreNamed) {
    EXPECT_TRUE(says(doctor_after("mount --bind /dev/null /usr/sbin/dnsmasq", "dhcp"), "failure",
                     "install dnsmasq-base"));
    const Finished bare =
        run({"castport", "doctor", "encoder"}, {{"GST_REGISTRY", scratch_.path("registry")},
                                                {"GST_PLUGIN_PATH", ""},
                                                {"GST_PLUGIN_SYSTEM_PATH", ""}});
    EXPECT_TRUE(says(bare, "failure", "is missing; install"));
}

TEST_F(Doctor, TheSoundLoopbackAbsentAndLoaded) {
    const Finished absent = doctor("loopback");
    EXPECT_TRUE(says(absent, "warning", "not loaded"));
    follow_remedy(absent);
    undo_ = "rmmod snd_aloop";
    EXPECT_TRUE(says(doctor("loopback"), "ok", "loaded"));
}

TEST_F(Doctor, AStrictReversePathFilterAndItsRemedy) {
    undo_ = "cd /proc/sys/net/ipv4/conf; echo 0 | tee all/rp_filter default/rp_filter";
    shell("echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter");
    const Finished strict = doctor("reverse-path");
    EXPECT_TRUE(says(strict, "warning", "strict"));
    follow_remedy(strict);
    EXPECT_TRUE(says(doctor("reverse-path"), "ok", "loose"));
}

}  // namespace
}  // namespace castport::test
