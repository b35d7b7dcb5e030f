// SPDX-License-Identifier: MIT
// The daemon's D-Bus properties, as a client that is not ours sees them.
#include "tests/daemon/fixture.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

using Values = std::map<std::string, std::string>;

const Values kIdleValues{
    {"State", "'idle'"},
    {"SinkName", "''"},
    {"SinkAddress", "''"},
    {"Transport", "''"},
    {"MonitorConnected", "false"},
    {"Modes", "@a(qqqyb) []"},
    {"Mode", "(uint16 0, uint16 0, uint16 0)"},
    {"Playback", "''"},
    {"Encoder", "''"},
    {"BitrateKbps", "uint32 0"},
    {"LossPercent", "-1.0"},
    {"LatencyMs", "-1.0"},
    {"Blank", "false"},
    {"SoundDevice", "''"},
    {"Settings", "@a{sv} {}"},
    {"Details", "@a{ss} {}"},
};

TEST_F(Daemon, PropertiesDescribeTheSessionAndAreResetAfterIt) {
    Tv tv;
    announce("network " + tv.address() + " - Den\n");
    start("", "source = 'test'");
    for (const auto& [name, value] : kIdleValues)
        EXPECT_EQ(property(name), value) << name;
    EXPECT_EQ(property("LastEnd"), "''");

    const Finished connect =
        call("Connect", {"Den", "{'bitrate': <uint32 900>, 'transport': <'network'>}"});
    ASSERT_TRUE(contains(connect.out, "'State': <'connected'>")) << connect.err;
    ASSERT_TRUE(eventually(
        [&] { return property("LossPercent") != "-1.0" && property("LatencyMs") != "-1.0"; }));
    for (const auto& [name, value] : Values{{"State", "'connected'"},
                                            {"SinkName", "'Den'"},
                                            {"SinkAddress", "'" + tv.address() + "'"},
                                            {"Transport", "'network'"},
                                            {"MonitorConnected", "true"},
                                            {"Mode", "(uint16 640, uint16 360, uint16 30)"},
                                            {"Playback", "'playing'"},
                                            {"BitrateKbps", "uint32 900"}})
        EXPECT_EQ(property(name), value) << name;
    EXPECT_GE(std::stod(property("LossPercent")), 0);
    EXPECT_GE(std::stod(property("LatencyMs")), 0);
    EXPECT_EQ(property("Encoder"), "'" + status(".details.encoder") + "'");
    EXPECT_TRUE(contains(property("Modes"), "true)"));
    EXPECT_TRUE(contains(property("Details"), "'bitrate': '900 kbit/s'"));

    ASSERT_EQ(call("Disconnect").status, 0);
    for (const auto& [name, value] : kIdleValues)
        EXPECT_EQ(property(name), value) << name;
    EXPECT_EQ(property("LastEnd"), "'stopped on request'");
}

TEST_F(Daemon, PropertiesChangedPrecedesEachStateAndNamesOnlyWhatChanged) {
    Tv tv;
    announce("network " + tv.address() + " - Den\n");
    start();
    const auto monitor = monitor_signals();
    ASSERT_EQ(castport({"connect", "Den", "--bitrate", "900"}).status, 0);
    const auto await_state = [&](const std::string& state) {
        const std::string line = await(*monitor, "'State': <'" + state + "'>");
        EXPECT_TRUE(contains(line, "Properties.PropertiesChanged ('org.castport.Castport1', {"));
        await(*monitor, "StateChanged ('" + state + "'");
        return line;
    };
    EXPECT_TRUE(contains(await_state("searching"), "{'State': <'searching'>}"));
    EXPECT_TRUE(contains(await_state("connecting"), "'SinkName': <'Den'>"));
    EXPECT_TRUE(contains(await_state("connected"), "'MonitorConnected': <true>"));
    await(tv, "first picture");
    tv.send("pause");
    await(*monitor, "'Playback': <'paused'>");
    tv.send("teardown");
    EXPECT_TRUE(contains(await_state("idle"), "'SinkName': <''>"));
    EXPECT_TRUE(contains(monitor->out(), "'Mode': <(uint16 640, uint16 360, uint16 30)>"));
}

TEST_F(Daemon, PropertiesAreReadOnly) {
    start();
    EXPECT_TRUE(contains(call_properties("Set", {"State", "<'connected'>"}).err, "not writable"));
    EXPECT_EQ(property("State"), "'idle'");
}

}  // namespace
}  // namespace castport::test
