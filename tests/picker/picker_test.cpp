// SPDX-License-Identifier: MIT
// castport-displays and castport-agent on a virtual screen, with the daemon's scripted transports.
// Only the keyboard is used.
#include <csignal>
#include <filesystem>

#include "tests/daemon/fixture.h"
#include "tests/picker/screen.h"
#include "tests/support/eventually.h"
#include "userspace/lib/base/socket.h"

namespace castport::test {
namespace {

const std::string kLongName =
    "<b>Big</b> &amp; bright TV in the second-floor meeting room, left of the door, by the window";

class Picker : public Daemon {
protected:
    Picker() {
        await(session_bus_, "unix:");
        std::filesystem::create_directories(scratch_.path("data/applications"));
    }

    void TearDown() override {
        if (!picker_)
            return;
        screen_.press({"ctrl+q"});
        EXPECT_EQ(picker_->wait(), 0);
        EXPECT_FALSE(contains(picker_->err(), "CRITICAL"));
    }

    void open() { picker_ = screen_.launch({"castport-displays"}); }

    // Wi-Fi Direct is off, so that the doctor finds nothing wrong with this machine's radio.
    void start_without_radio() { start("[direct]\nenabled = false\n", "source = 'test'"); }

    Arguments in_login(const Arguments& command) const {
        Arguments argv{"env",
                       "HOME=" + scratch_.path(""),
                       "XDG_RUNTIME_DIR=" + scratch_.path(""),
                       "XDG_DATA_HOME=" + scratch_.path("data"),
                       "XDG_CURRENT_DESKTOP=GNOME",
                       "DBUS_SESSION_BUS_ADDRESS=" + bus_address_,
                       "DBUS_SYSTEM_BUS_ADDRESS=" + environment_.at("DBUS_SYSTEM_BUS_ADDRESS")};
        argv.insert(argv.end(), command.begin(), command.end());
        return argv;
    }

    const std::string bus_address_ = "unix:path=" + scratch_.path("session-bus");
    Program session_bus_{
        in_login({"dbus-daemon", "--session", "--print-address", "--address", bus_address_})};
    const Screen screen_{in_login({}), ACCESSIBLE_TREE};
    std::unique_ptr<Program> picker_;
};

TEST_F(Picker, ATvIsConnectedAdjustedDisconnectedAndForgotten) {
    Tv tv;
    start_without_radio();
    open();
    screen_.await_shown("Looking for TVs");
    screen_.take_screenshot("empty");
    announce("network " + tv.address() + " - Living room\n");
    screen_.await_shown("Living room (focused)");
    screen_.press({"Return"});
    screen_.await_shown("640 × 360 at 30 Hz");
    screen_.await_shown("Good");
    screen_.take_screenshot("connected");

    screen_.press({"alt+o"});
    EXPECT_TRUE(eventually([&] { return status(R"(.settings["sound-on-tv"])") == "false"; }));
    screen_.press({"alt+l"});
    screen_.await_shown("Video");
    screen_.press({"Down", "Return"});
    EXPECT_TRUE(eventually([&] { return status(".settings.latency") == "game"; }));
    ASSERT_EQ(castport({"set", "latency=video"}).status, 0);
    screen_.await_shown("with the sound in step");

    scratch_.write("data/applications/gnome-display-panel.desktop",
                   "[Desktop Entry]\nType=Application\nName=Displays\nExec=mkdir " +
                       scratch_.path("opened") + "\n");
    EXPECT_TRUE(eventually([&] {
        screen_.press({"alt+s"});
        return std::filesystem::exists(scratch_.path("opened"));
    }));

    announce(
        "network 127.0.0.1:1 - Living room\nnetwork 127.0.0.1:2 - Attic\nnetwork 127.0.0.1:3 - " +
        kLongName + "\n");
    screen_.press({"alt+d"});
    EXPECT_EQ(tv.wait(), 0);
    screen_.await_shown("label: " + kLongName);
    // The remembered TVs arrive separately from the scan's, and only they have this button.
    screen_.await_shown("Forget Living room");
    screen_.await_shown("Living room (focused)");
    const std::string list = screen_.contents();
    EXPECT_LT(list.find("Living room"), list.find("Attic"));
    screen_.take_screenshot("list");
    screen_.press({"Tab"});
    screen_.await_shown("Forget Living room (focused)");
    // The focus stays where it is when the TV gets another address.
    announce("network 127.0.0.1:4 - Living room\n");
    screen_.await_gone("Attic");
    EXPECT_TRUE(contains(screen_.contents(), "Forget Living room (focused)"));
    screen_.press({"space"});
    screen_.await_gone("Forget Living room");
    EXPECT_TRUE(contains(castport({"list"}).out, "No TV is remembered"));
}

TEST_F(Picker, APinIsCancelledThenMistypedThenRightAndTheTvsEndIsShown) {
    Tv tv;
    announce("direct 02:00:00:00:00:01 " + tv.address() + " " + kLongName + "\n");
    scratch_.write("demand-pin", "");
    start();
    open();
    const auto enter_pin = [&](const std::string& pin) {
        screen_.await_shown("PIN (focused)");
        screen_.type(pin);
        screen_.take_screenshot("pin");
        screen_.press({"Return"});
    };
    screen_.await_shown("window (focused)");
    screen_.press({"Return"});
    screen_.await_shown("PIN (focused)");
    screen_.press({"Escape"});
    screen_.await_shown("window (focused)");
    EXPECT_EQ(status(".state"), "idle");

    screen_.press({"Return"});
    enter_pin("12");
    screen_.await_shown("not a valid PIN");
    enter_pin("1234");
    screen_.await_shown("The PIN was wrong.");
    screen_.await_shown("Connect again and type");
    screen_.await_shown("Try Again (focused)");
    screen_.take_screenshot("failure");

    screen_.press({"Return"});
    enter_pin("1234 5670");
    await(tv, "first picture");
    screen_.await_shown("Disconnect\n");
    screen_.await_shown("label: " + kLongName);
    screen_.take_screenshot("connected-long-name");
    tv.send("teardown");
    screen_.await_shown("The TV ended the session.");
    screen_.take_screenshot("ended");
}

TEST_F(Picker, CancelEndsAnAttempt) {
    // This socket accepts the connection and never sends anything.
    const Fd silent = Endpoint::parse("127.0.0.1:0").and_then(listen_tcp).value();
    announce("network " + Endpoint::local(silent.get())->to_string() + " - Den\n");
    start_without_radio();
    open();
    screen_.await_shown("Den (focused)");
    screen_.press({"Return"});
    screen_.await_shown("Waiting for the TV");
    screen_.await_shown("Cancel (focused)");
    screen_.take_screenshot("connecting");
    screen_.press({"Return"});
    screen_.await_shown("Den (focused)");
    EXPECT_TRUE(children().empty());
}

TEST_F(Picker, AMissingServiceAndTheDoctorsRemedyAreShown) {
    open();
    screen_.await_shown("systemctl start castportd");
    screen_.take_screenshot("no-service");
    // The doctor fails on a missing control node on any machine, whatever radio it has.
    start("", "source = 'kms'\ndevice = '/no/such/node'");
    screen_.press({"alt+t"});
    screen_.await_shown("Looking for TVs");
    const std::string remedy =
        query(castport({"doctor", "--json", "-c", scratch_.path("castport.toml"), "module"}).out,
              ".checks[0].remedy");
    screen_.await_shown(remedy.substr(1));
}

TEST_F(Picker, WithTheWindowClosedOnlyASessionThatEndsByItselfIsAnnounced) {
    const auto notifications =
        screen_.launch({"stdbuf", "-oL", "dunst", "-print", "-conf",
                        scratch_.write("dunstrc", "[global]\nmarkup = full\n")});
    ASSERT_EQ(run(in_login({"gdbus", "wait", "--session", "org.freedesktop.Notifications"})).status,
              0);
    const auto agent = screen_.launch({"castport-agent"});
    await(*agent, "ready");
    start_without_radio();
    for (const std::string name : {"Attic", "<b>Den</b>"}) {
        Tv tv;
        announce("network " + tv.address() + " - " + name + "\n");
        ASSERT_EQ(castport({"connect", name}).status, 0);
        await(tv, "first picture");
        if (name == "Attic")
            castport({"disconnect"});
        else
            tv.send("teardown");
        tv.wait();
    }
    EXPECT_TRUE(contains(await(*notifications, "body: "),
                         "&lt;b&gt;Den&lt;/b&gt;: the TV ended the session"));
}

TEST(PickerData, TheDesktopFileAndTheAppStreamDataAreValid) {
    const Finished desktop = run({"desktop-file-validate", DESKTOP_FILE});
    EXPECT_EQ(desktop.out + desktop.err, "");
    const Finished metainfo = run({"appstreamcli", "validate", "--no-net", METAINFO_FILE});
    EXPECT_EQ(metainfo.status, 0) << metainfo.out;
}

}  // namespace
}  // namespace castport::test
