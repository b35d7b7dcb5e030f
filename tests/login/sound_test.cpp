// SPDX-License-Identifier: MIT
// Sound follows the TV, with the real sound servers and the real snd-aloop.
#include <fstream>
#include <list>

#include "tests/login/login.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

const std::string kTvName = R"(Ann's "big" TV \ x=1)";

// Whether a recent transport packet in the middle of an LPCM frame has a sample that is not zero.
// Reading all of the recording would take the processor that the sound needs.
bool has_sound(const std::string& recording) {
    constexpr std::streamoff kRecentPackets = 500;
    std::ifstream file(recording, std::ios::ate);
    file.seekg(std::max<std::streamoff>(file.tellg() / 188 - kRecentPackets, 0) * 188);
    for (std::string packet(188, 0); file.read(packet.data(), 188);) {
        if (packet[1] == 0x11 && packet[2] == 0 && (packet[3] & 0x20) == 0 &&
            packet.find_first_not_of('\0', 4) != std::string::npos)
            return true;
    }
    return false;
}

// The parameter is the server's programs.
class Sound : public LoggedIn, public testing::WithParamInterface<std::vector<Arguments>> {
protected:
    void SetUp() override {
        for (const Arguments& program : GetParam()) {
            // The programs must not block on their logs.
            Arguments quiet{"sh", "-c", "exec \"$@\" >/dev/null 2>&1", "sh"};
            quiet.insert(quiet.end(), program.begin(), program.end());
            // A desktop raises their priority through RealtimeKit. Without that, an emulated
            // PulseAudio falls behind the card for good.
            Arguments command = alice_.command(quiet);
            command.insert(command.begin(), {"nice", "-n", "-11"});
            server_.emplace_back(command);
            if (program[0] == "pipewire") {
                ASSERT_TRUE(eventually([&] {
                    return alice_.run({"pw-cli", "info", "0"}).status == 0;
                }));
            }
        }
        ASSERT_TRUE(eventually([&] { return alice_.run({"pactl", "info"}).status == 0; }));
        for (const std::string name : {"speakers", "headphones", "dock"})
            pactl({"load-module", "module-null-sink", "sink_name=" + name});
        choose("headphones");
        expect_back_at("headphones");
    }

    std::string pactl(Arguments arguments) const {
        arguments.insert(arguments.begin(), "pactl");
        return alice_.run(arguments).out;
    }

    void choose(const std::string& output) const {
        EXPECT_TRUE(eventually([&] {
            pactl({"set-default-sink", output});
            return pactl({"get-default-sink"}) == output + "\n";
        }));
    }

    void connect(const NearbyTv& tv) const {
        const Finished connected = alice_.run({"castport", "connect", tv.address});
        ASSERT_EQ(connected.status, 0) << connected.err;
        expect_on_tv();
    }

    void expect_on_tv() const {
        EXPECT_TRUE(eventually([&] { return pactl({"get-default-sink"}) == "castport\n"; }))
            << status();
    }

    void expect_back_at(const std::string& output) const {
        std::string outputs;
        EXPECT_TRUE(eventually([&] {
            outputs = pactl({"list", "short", "sinks"}) + pactl({"list", "short", "cards"});
            return !contains(outputs, "castport") && !contains(outputs, "aloop") &&
                   pactl({"get-default-sink"}) == output + "\n";
        })) << outputs
            << pactl({"get-default-sink"});
    }

    const Login alice_{"alice", 2};

private:
    std::list<Program> server_;
};

TEST_P(Sound, FollowsTheTvAndComesBackAfterEveryKindOfEnd) {
    {
        const Scratch scratch;
        NearbyTv tv({"--name", kTvName, "--record", scratch.path("session.ts")});
        ASSERT_NO_FATAL_FAILURE(connect(tv));
        EXPECT_TRUE(contains(pactl({"list", "sinks"}), "Description: " + kTvName + "\n"));
        EXPECT_FALSE(has_sound(scratch.path("session.ts")));
        {
            const Program player(
                alice_.command({"pacat", "--raw", "--rate=48000", "/dev/urandom"}));
            EXPECT_TRUE(eventually([&] { return has_sound(scratch.path("session.ts")); }))
                << status();
        }
        alice_.run({"castport", "set", "sound-on-tv=off"});
        expect_back_at("headphones");
        alice_.run({"castport", "set", "sound-on-tv=on"});
        expect_on_tv();
        alice_.run({"castport", "disconnect"});
        expect_back_at("headphones");
    }
    {
        SCOPED_TRACE("the daemon crashes");
        const NearbyTv tv;
        connect(tv);
        root_shell("systemctl kill --kill-whom=main --signal=KILL castportd");
        expect_back_at("headphones");
    }
    {
        SCOPED_TRACE("the agent crashes as the session ends");
        const NearbyTv tv;
        connect(tv);
        alice_.run({"systemctl", "--user", "kill", "--signal=STOP", "castport-agent"});
        alice_.run({"castport", "disconnect"});
        alice_.run({"systemctl", "--user", "kill", "--signal=KILL", "castport-agent"});
        expect_back_at("headphones");
    }
    SCOPED_TRACE("the user chooses another output");
    const NearbyTv tv;
    connect(tv);
    choose("dock");
    alice_.run({"castport", "disconnect"});
    expect_back_at("dock");
}

INSTANTIATE_TEST_SUITE_P(
    Server, Sound,
    testing::Values(std::vector<Arguments>{{"pipewire"}, {"wireplumber"}, {"pipewire-pulse"}},
                    std::vector<Arguments>{{"pulseaudio", "--exit-idle-time=-1"}}),
    [](const auto& server) { return server.param[0][0]; });

}  // namespace
}  // namespace castport::test
