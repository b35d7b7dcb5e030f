// SPDX-License-Identifier: MIT
// tests/daemon/config_test.cpp covers castport.toml.
#include "userspace/lib/settings/settings.h"

#include <fmt/format.h>

#include <filesystem>
#include <set>

#include "tests/support/text.h"
#include "userspace/lib/session/config.h"
#include "userspace/lib/settings/bus_options.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using settings::kTable;
using settings::Setting;
using settings::Type;
using settings::Values;

Result<driver::Settings> read_driver(const Values::Texts& texts,
                                     const std::vector<std::string>& sink_names = {}) {
    const auto lookup = [&](const char* name) {
        return texts.contains(name) ? std::optional(texts.at(name)) : std::nullopt;
    };
    return driver::Settings::read(lookup, sink_names);
}

Result<Values> read_bus(const char* options) {
    g_autoptr(GVariant) dictionary =
        g_variant_parse(G_VARIANT_TYPE_VARDICT, options, nullptr, nullptr, nullptr);
    return settings::from_bus_options(dictionary);
}

TEST(SettingsTable, EveryDefaultAndExampleIsValid) {
    for (const Setting& setting : kTable) {
        for (const auto text : {setting.default_value, setting.daemon_default, setting.example})
            EXPECT_TRUE(text.empty() || parse_value(setting, setting.name, text)) << setting.name;
    }
}

TEST(SettingsTable, EveryRowHasWhatTheManualNeeds) {
    for (const Setting& setting : kTable) {
        SCOPED_TRACE(setting.name);
        EXPECT_FALSE(setting.help.empty());
        EXPECT_NE(setting.set_by, 0U);
        EXPECT_EQ(setting.when_unset.empty(), !setting.default_value.empty());
        EXPECT_EQ(setting.example.empty(), !setting.default_value.empty());
        EXPECT_TRUE(std::filesystem::exists(std::filesystem::path(DOCS_DIR) /
                                            setting.page.substr(0, setting.page.find('#'))));
        EXPECT_EQ(setting.min < setting.max,
                  setting.type == Type::Integer || setting.type == Type::Number);
        const bool flag_takes_value =
            setting.type != Type::Boolean &&
            (setting.allows(settings::kCastFlag) || setting.allows(settings::kBusOption));
        EXPECT_FALSE(flag_takes_value && setting.choices.empty() && setting.placeholder.empty());
    }
}

TEST(SettingsTable, NoTwoSettingsShareANameInOnePlace) {
    std::set<std::string> seen;
    for (const Setting& setting : kTable) {
        for (const std::string_view name : {setting.name, setting.old_name}) {
            if (name.empty())
                continue;
            EXPECT_TRUE(seen.insert(fmt::format("{}.{}", setting.section, name)).second) << name;
            for (const auto setter :
                 {settings::kSetFlag, settings::kCastFlag, settings::kBusOption})
                EXPECT_TRUE(!setting.allows(setter) || find(setter, name) == &setting) << name;
        }
    }
}

TEST(SettingsTable, EveryRangeIncludesItsEndsAndNothingBeyond) {
    int ranges = 0;
    for (const Setting& setting : kTable) {
        if (setting.min == setting.max)
            continue;
        ++ranges;
        const auto accepts = [&](auto value) {
            return parse_value(setting, setting.name, fmt::format("{}", value)).has_value();
        };
        EXPECT_TRUE(accepts(setting.min) && accepts(setting.max)) << setting.name;
        EXPECT_FALSE(accepts(setting.min - 1) || accepts(setting.max + 1)) << setting.name;
        EXPECT_FALSE(accepts("") || accepts("nan") || accepts("1x")) << setting.name;
        EXPECT_EQ(accepts(setting.min + 0.5), setting.type == Type::Number) << setting.name;
    }
    EXPECT_GT(ranges, 0);
}

// These structures have defaults of their own, for callers that have no settings.
TEST(SettingsTable, TheLibrariesHaveTheSameDefaults) {
    const wfd::SourceTimers timers = driver::Settings().timers;
    EXPECT_EQ(timers.first_message, wfd::SourceTimers().first_message);
    EXPECT_EQ(timers.reply, wfd::SourceTimers().reply);
    EXPECT_EQ(timers.keep_alive, wfd::SourceTimers().keep_alive);

    const HostOptions host = connection::make_host_options({});
    EXPECT_EQ(host.source, HostOptions().source);
    EXPECT_EQ(host.node, HostOptions().node);

    const auto fields = [](const connection::LinkConfig& link) {
        return std::tuple(link.use_direct, link.use_network, link.scan_time.count(),
                          link.network.name, link.network.rtsp_port, link.network.timeout_factor,
                          link.direct.device_name, link.direct.device_type, link.direct.go_intent,
                          link.direct.rtsp_port, link.direct.timeout_factor,
                          link.direct.control_folder, link.direct.runtime_folder,
                          link.direct.state_folder);
    };
    // The default name is the host name.
    Values values;
    ASSERT_TRUE(values.set(*find(settings::kFile, "name"), "name", "Castport"));
    EXPECT_EQ(fields(connection::make_link_config(values)), fields({}));
}

TEST(DriverSettings, ValuesReachTheirMembers) {
    const auto read = read_driver({{"mode", "1280x720@30"},
                                   {"bitrate", " 4000 "},
                                   {"audio-codec", "LPCM"},
                                   {"pts-lead", "120"},
                                   {"frame-marker", "false"}})
                          .value();
    EXPECT_EQ(read.mode, (wfd::Mode{1280, 720, 30}));
    EXPECT_EQ(read.bitrate_kbps, 4000U);
    EXPECT_EQ(read.audio_codec, wfd::AudioCodec::Lpcm);
    EXPECT_EQ(read.pts_lead, 120ms);
    EXPECT_FALSE(read.mux.frame_marker);
    EXPECT_TRUE(read.mux.lpcm_descriptor);
    EXPECT_EQ(read.max_slices, 4U);
}

TEST(DriverSettings, TheTimeoutFactorHasTwoNamesAndTheNewNameWins) {
    EXPECT_EQ(read_driver({{"patience", "2"}}).value().timers.reply, 10s);
    EXPECT_EQ(read_driver({{"rtsp-timeout-factor", "3"}}).value().timers.reply, 15s);
    EXPECT_EQ(read_driver({{"patience", "2"}, {"rtsp-timeout-factor", "3"}}).value().timers.reply,
              15s);
    const auto bad = read_driver({{"patience", "0"}});
    ASSERT_FALSE(bad);
    EXPECT_EQ(bad.error().message, "patience '0' is not a whole number from 1 to 100");
}

TEST(DriverSettings, QuirksOverrideSettingsForMatchingSinksAndTheLastQuirkWins) {
    const Values::Texts texts{{"slices", "8"},
                              {"quirks", "acme: slices=2 padding=500; ACME 55: slices=1"}};
    EXPECT_EQ(read_driver(texts, {"Other"}).value().max_slices, 8U);
    EXPECT_EQ(read_driver(texts, {"Other", "Acme 40"}).value().max_slices, 2U);
    const auto both = read_driver(texts, {"Acme 55"}).value();
    EXPECT_EQ(both.max_slices, 1U);
    EXPECT_EQ(both.mux.padding_kbps, 500U);
}

TEST(DriverSettings, ABadQuirkIsRejectedEvenIfItIsForAnotherSink) {
    for (const auto& [quirks, cause] : {std::pair{"slices=1", "names no device"},
                                        {"TV: slices", "a quirk cannot set 'slices'"},
                                        {"TV: encoder=x264", "a quirk cannot set 'encoder=x264'"},
                                        {"TV: slices=17", "slices '17' is not a whole number"}}) {
        const auto read = read_driver({{"quirks", quirks}}, {"Other"});
        ASSERT_FALSE(read) << quirks;
        EXPECT_TRUE(contains(read.error().message, cause));
    }
}

TEST(SetFlag, PatienceAlsoSetsTheLinksTimeoutFactorButTheNewNameDoesNot) {
    Values values;
    values.set_from_set_flag("rtsp-timeout-factor", "3");
    EXPECT_EQ(values.number("link.link-timeout-factor"), 1);
    values.set_from_set_flag("patience", "7");
    EXPECT_EQ(values.number("link.link-timeout-factor"), 7);
    EXPECT_EQ(values.for_driver(),
              (Values::Texts{{"patience", "7"}, {"rtsp-timeout-factor", "3"}}));
}

TEST(Spellings, ADriverGetsEachRateAndModeInOneForm) {
    const auto spelt = [](const char* name, const char* text) {
        Values values;
        return values.set(*find(settings::kSetFlag, name), name, text)
                   ? values.for_driver().at(name)
                   : "refused";
    };
    for (const char* text : {"8000", "8M", "8m", "8000k", "8 Mbit/s", "8.0Mbps"})
        EXPECT_EQ(spelt("bitrate", text), "8000") << text;
    EXPECT_EQ(spelt("bitrate", "2.5M"), "2500");
    for (const char* text :
         {"", "M", "8", "8G", "-8M", "0.01M", "301M", "nanM", "infk", "1e3k", "8MM"})
        EXPECT_EQ(spelt("bitrate", text), "refused") << text;
    for (const char* text : {"1080p", "1080P", "1920x1080"})
        EXPECT_EQ(spelt("mode", text), "1920x1080") << text;
    for (const char* text : {"720p50", "720p@50", "1280x720@50"})
        EXPECT_EQ(spelt("mode", text), "1280x720@50") << text;
    for (const char* text : {"", "1080", "1080i", "1920x1080i", "1080p61", "1080px", "1000x1000",
                             "1920x1080@", "1920x1080@0"})
        EXPECT_EQ(spelt("mode", text), "refused") << text;
}

TEST(BusOptions, TheTransportHasTwoNames) {
    for (const char* options : {"{'way': <'network'>}", "{'transport': <'network'>}"})
        EXPECT_EQ(connection::make_target("TV", read_bus(options).value()).transport,
                  link::TransportKind::Network);
}

TEST(BusOptions, OnlyHarmlessSettingsAreAllowed) {
    EXPECT_EQ(names_for(settings::kBusOption),
              "mode, bitrate, latency, audio, mute, pin, transport");
    EXPECT_TRUE(read_bus("{'audio': <'none'>}"));
    for (const char* options :
         {"{'encoder': <'x264'>}", "{'trace': <'a.csv'>}", "{'slices': <uint32 1>}", "{'': <true>}",
          "{'bitrate': <'8000'>}", "{'bitrate': <uint32 1>}", "{'pin': <'true'>}",
          "{'mode': <['1280x720@30']>}", "{'way': <'cable'>}", "{'audio': <'alsa:default'>}"}) {
        const auto values = read_bus(options);
        ASSERT_FALSE(values) << options;
        EXPECT_EQ(values.error().code, EINVAL);
    }
}

TEST(BusOptions, TheDaemonReadsWhatTheCommandLineSends) {
    Values sent = read_bus("{'transport': <'direct'>, 'pin': <true>}").value();
    sent.set_unchecked("bitrate", "4000");
    sent.set_unchecked("mode", "1280x720@30");
    g_autoptr(GVariant) options = g_variant_ref_sink(to_bus_options(sent));
    const Values received = settings::from_bus_options(options).value();
    EXPECT_EQ(received.for_driver(), sent.for_driver());
    const connection::Target target = connection::make_target("TV", received);
    EXPECT_EQ(target.transport, link::TransportKind::Direct);
    EXPECT_TRUE(target.options.use_pin);
}

}  // namespace
}  // namespace castport::test
