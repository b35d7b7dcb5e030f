// SPDX-License-Identifier: MIT
// The daemon with a release's configuration and pairings, through the bus and through `castport`.
#include <sys/stat.h>

#include "tests/compat/bus.h"
#include "tests/compat/json_facts.h"
#include "tests/compat/scripted_supplicant.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

const std::string kError = "org.castport.Castport1.Error.";
constexpr const char* kDaemon = "exec castportd --config daemon.toml";
// The same daemon, with the sinks of the file "sinks" in place of the radio and Avahi.
constexpr const char* kScriptedDaemon =
    "CASTPORT_TEST_SINKS=. exec '" SCRIPTED_DAEMON "' --config daemon.toml";

struct WaitingSink : Program {
    WaitingSink()
        : Program({"castport-sink", "--network", "127.0.0.1:0", "--name", "Released TV"}) {
        const std::string line = await(*this, "127.0.0.1:");
        address = line.substr(line.find("127.0.0.1:"));
    }

    // A shell command that announces this sink on both transports.
    std::string announce() const {
        return "printf 'direct 42:00:00:00:09:00 %s Released TV\\n"
               "network %s 42:00:00:00:09:00 Released TV\\n' " +
               address + " " + address + " >sinks";
    }

    std::string address;
};

// The parts of wpa_supplicant's commands that come from the pairings and the configuration.
Arguments chosen_values(const std::string& commands) {
    Arguments values;
    for (const char* name :
         {"ssid", "bssid", "psk", "mode", "device_name", "device_type", "go_intent"}) {
        const std::string whole = std::string("(?<= )") + name + "( .*|=\\d+)";
        g_autoptr(GRegex) regex = g_regex_new(whole.c_str(), {}, {}, nullptr);
        g_autoptr(GMatchInfo) match = nullptr;
        if (g_regex_match(regex, commands.c_str(), {}, &match)) {
            g_autofree char* value = g_match_info_fetch(match, 0);
            values.emplace_back(value);
        }
    }
    return values;
}

TEST_P(Release, ItsBusClientScansPairsAndRunsASession) {
    WaitingSink sink;
    shell(sink.announce());
    Bus bus(path("bus"));
    const Program daemon(in_copy(kScriptedDaemon));
    bus.await_daemon();
    bus.introspect();

    EXPECT_TRUE(contains(bus.call("GetStatus"), "'state': <'idle'>"));
    EXPECT_EQ(bus.call("GetModes"), kError + "NotConnected");
    EXPECT_EQ(bus.call("ProvidePin", "('12345670',)"), kError + "NotPermitted");
    EXPECT_EQ(bus.call("Forget", "('Released',)"), kError + "NotFound");
    EXPECT_EQ(bus.call("Connect", "('Released', {'bitrate': <'x'>})"), kError + "InvalidArguments");
    EXPECT_EQ(bus.call("Connect", "('Nobody', @a{sv} {})"), kError + "Failed");
    EXPECT_TRUE(contains(bus.call("Scan", "(@u 100,)"), "'name': <'Released TV'>"));
    bus.await_signal("SinkFound");

    const std::string request =
        "('released', {'mode': <'640x480@60'>, 'bitrate': <@u 1200>, 'way': <'direct'>, "
        "'pin': <true>})";
    auto connected = bus.begin_call("Connect", request);
    bus.await_signal("PinRequested");
    EXPECT_EQ(bus.call("Cancel"), "()");
    EXPECT_EQ(Bus::await_reply(connected), kError + "Cancelled");

    connected = bus.begin_call("Connect", request);
    bus.await_signal("StateChanged ('searching'");
    bus.await_signal("StateChanged ('connecting'");
    bus.await_signal("PinRequested");
    EXPECT_EQ(bus.call("ProvidePin", "('1234-5670',)"), "()");
    const std::string status = Bus::await_reply(connected);
    ASSERT_TRUE(contains(status, "'state': <'connected'>"));
    EXPECT_TRUE(contains(status, "'way': <'direct'>"));
    bus.await_signal("DetailChanged ('mode', '640x480@60')");
    bus.await_signal("StateChanged ('connected'");
    EXPECT_TRUE(eventually([&] {
        const std::string now = bus.call("GetStatus");
        return contains(now, "'bitrate': '1200 kbit/s'") && contains(now, "'loss'") &&
               contains(now, "'latency'");
    })) << bus.call("GetStatus");
    EXPECT_TRUE(contains(bus.call("GetModes"), "(640, 480, 60, 0x01, true)"));
    EXPECT_EQ(bus.call("Scan", "(@u 0,)"), kError + "Busy");

    EXPECT_EQ(bus.call("Disconnect"), "(true,)");
    bus.await_signal("StateChanged ('disconnecting'");
    bus.await_signal("StateChanged ('idle'");
    EXPECT_EQ(sink.wait(), 0) << sink.output();
    EXPECT_EQ(bus.call("Disconnect"), "(false,)");
    EXPECT_TRUE(contains(bus.call("GetStatus"), "'last_end'"));
    EXPECT_TRUE(contains(bus.call("Forget", "('Released',)"), "'name': <'Released TV'>"));
    expect_kept("bus.txt", bus.seen());
}

TEST_P(Release, ItsConfigurationRunsASessionWhoseJsonKeepsItsKeys) {
    WaitingSink sink;
    Bus bus(path("bus"));
    shell("printf '[autoconnect]\\nsink = \"%s\"\\nway = \"network\"\\n' " + sink.address +
          " >>daemon.toml");
    const Program daemon(in_copy(kDaemon));
    bus.await_signal("StateChanged ('connected'");

    Facts keys;
    const auto ask = [&](const std::string& command, const std::string& arguments = "") {
        auto reply =
            nlohmann::json::parse(shell("castport " + command + " --json " + arguments).out);
        add_keys(keys, command, reply);
        return reply;
    };
    nlohmann::json status;
    ASSERT_TRUE(eventually([&] {
        status = ask("status");
        return !status.at("loss_percent").is_null() && !status.at("latency_ms").is_null();
    })) << status;
    EXPECT_EQ(status.at("state"), "connected");
    EXPECT_EQ(status.at("way"), "network");
    EXPECT_EQ(status.at("mode"), "640x360@30");
    EXPECT_EQ(status.at("bitrate_kbps"), 1500);
    EXPECT_TRUE(contains(status.at("encoder").get<std::string>(), "x264"));
    ask("modes");
    EXPECT_EQ(ask("disconnect").at("disconnected"), true);
    EXPECT_EQ(sink.wait(), 0) << sink.output();
    EXPECT_TRUE(contains(sink.out(), "Released player"));
    EXPECT_TRUE(contains(text("transcript.txt"), "SET_PARAMETER"));
    EXPECT_TRUE(contains(text("session.csv"), ",CHUNK_SENT,"));
    EXPECT_EQ(ask("status").at("state"), "idle");
    ask("modes");

    const WaitingSink second;
    status = ask("connect", second.address + " --way network --mode 640x480@60 --bitrate 900");
    EXPECT_EQ(status.at("mode"), "640x480@60");
    EXPECT_TRUE(eventually([&] { return ask("status").at("bitrate_kbps") == 900; }));
    ask("disconnect");
    expect_kept("daemon-json.txt", keys);
}

TEST_P(Release, ItsPairingsReachWpaSupplicantUnchangedEvenAfterARewrite) {
    mkdir(path("control").c_str(), 0700);
    ScriptedSupplicant supplicant(path("control/lo"));
    Bus bus(path("bus"));
    const Program daemon(in_copy(kDaemon));
    bus.await_daemon();

    Facts facts;
    const auto connect = [&](const std::string& when, const std::string& sink) {
        EXPECT_TRUE(contains(shell("castport connect " + sink).err, "refused"));
        for (const std::string& value : chosen_values(supplicant.take_commands()))
            facts.insert(std::string(when).append(" ").append(sink).append(": ").append(value));
    };
    const auto forget = [&](const std::string& name) {
        const auto reply = nlohmann::json::parse(shell("castport forget --json " + name).out);
        add_keys(facts, "forget", reply);
        facts.insert("forgot " + reply.at("forgotten").at("name").get<std::string>() + " at " +
                     reply.at("forgotten").at("address").get<std::string>());
    };
    connect("released", "42:00:00:00:01:00");
    connect("released", "42:00:00:00:02:00");
    connect("new", "42:00:00:00:09:00");
    forget("spare");
    connect("rewritten", "42:00:00:00:01:00");
    connect("rewritten", "42:00:00:00:02:00");

    nlohmann::json scan;
    ASSERT_TRUE(eventually([&] {
        scan = nlohmann::json::parse(shell("castport scan --json --seconds 0.3").out);
        return scan.at("sinks").size() == 3;
    })) << scan;
    add_keys(facts, "scan", scan);
    for (const auto& sink : scan.at("sinks"))
        facts.insert(sink.at("address").get<std::string>() + " paired " + sink.at("paired").dump());
    forget("réunion");
    forget("42:00:00:00:02:00");
    expect_kept("radio.txt", facts);
}

}  // namespace
}  // namespace castport::test
