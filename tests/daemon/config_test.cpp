// SPDX-License-Identifier: MIT
#include "userspace/lib/session/config.h"

#include <glib.h>

#include <regex>

#include "tests/daemon/fixture.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using Settings = std::map<std::string, std::string>;

Result<daemon::Config> load(const std::string& bytes) {
    const Scratch scratch;
    return daemon::load_config(scratch.write("castport.toml", bytes));
}

std::string convert_encoding(const std::string& text, const char* encoding) {
    gsize size = 0;
    g_autofree char* bytes =
        g_convert(text.c_str(), -1, encoding, "UTF-8", nullptr, &size, nullptr);
    return {bytes, size};
}

TEST(Config, AFileReadsTheSameInEveryEncodingThatWindowsSaves) {
    const std::string plain =
        "[session]\nmode = '1920x1080@30'\nbitrate = 8000\nencoder = 'auto'\n"
        "[link]\nname = 'Meeting room player'\n"
        "[network]\n# A comment.\nenabled = false\n"
        "[autoconnect]\nsink = 'Salle de réunion'\nlongest-delay = 60\n";
    std::string crlf;
    for (const char c : plain)
        crlf += c == '\n' ? "\r\n" : std::string(1, c);
    const std::string with_bom = "\ufeff" + crlf;
    for (const std::string& bytes :
         {plain, crlf, with_bom, convert_encoding(with_bom, "UTF-16LE"),
          convert_encoding(with_bom, "UTF-16BE"), convert_encoding(crlf, "UTF-16LE")}) {
        const auto config = load(bytes);
        ASSERT_TRUE(config) << config.error().message;
        EXPECT_EQ(config->host.settings, (Settings{{"mode", "1920x1080@30"},
                                                   {"bitrate", "8000"},
                                                   {"encoder", "auto"},
                                                   {"audio", "auto"}}));
        EXPECT_EQ(config->link.direct.device_name, "Meeting room player");
        EXPECT_EQ(config->link.network.name, "Meeting room player");
        EXPECT_FALSE(config->link.use_network);
        EXPECT_EQ(config->autoconnect.target.name_or_address, "Salle de réunion");
        EXPECT_EQ(config->autoconnect.longest_delay, 60s);
    }
}

TEST(Config, AnEmptyFileGivesTheDefaults) {
    const auto config = load("").value();
    EXPECT_EQ(config.host.source, "kms");
    EXPECT_EQ(config.host.settings, (Settings{{"audio", "auto"}}));
    EXPECT_EQ(config.user, "castport");
    EXPECT_TRUE(config.link.use_direct && config.link.use_network);
}

TEST(Config, TheSampleFileSetsNothingUntilItsKeysAreUncommented) {
    const std::string sample = read_file(EXAMPLE_CONFIG, 1 << 16).value();
    EXPECT_EQ(load(sample).value().host.settings, (Settings{{"audio", "auto"}}));

    const auto config = load(std::regex_replace(sample, std::regex("\n#([a-z])"), "\n$1"));
    ASSERT_TRUE(config) << config.error().message;
    for (const settings::Setting& setting : settings::kTable)
        EXPECT_EQ(config->values.as_written(setting).has_value(), setting.allows(settings::kFile))
            << setting.name;
}

TEST(Config, OldAndNewNamesMeanTheSame) {
    for (const char* text :
         {"[link]\npatience = 2.5\n[autoconnect]\nway = 'direct'",
          "[link]\nlink-timeout-factor = 2.5\n[autoconnect]\ntransport = 'direct'"}) {
        const auto config = load(text).value();
        EXPECT_EQ(config.link.direct.timeout_factor, 2.5);
        EXPECT_EQ(config.link.network.timeout_factor, 2.5);
        EXPECT_EQ(config.autoconnect.target.transport, link::TransportKind::Direct);
    }
}

TEST(Config, TheSessionsPatienceDoesNotChangeTheLinksTimeouts) {
    const auto config = load("[session]\npatience = 5").value();
    EXPECT_EQ(config.host.settings.at("patience"), "5");
    EXPECT_EQ(config.link.direct.timeout_factor, 1);
}

TEST(Config, AFileThatTheUserNamesMustExist) {
    const Scratch scratch;
    EXPECT_EQ(daemon::load_config(scratch.path("typo.toml")).error().code, ENOENT);
}

TEST(Config, AnotherDriverGetsItsSettingsUnchecked) {
    const auto config = load("[session]\ndriver = 'acme'\nboost = true\nlanes = 2\n").value();
    EXPECT_EQ(config.host.driver, "acme");
    EXPECT_EQ(config.host.settings,
              (Settings{{"audio", "auto"}, {"boost", "true"}, {"lanes", "2"}}));
}

TEST(Config, AnErrorNamesTheFileTheLineAndTheCause) {
    for (const auto& [text, cause] : std::initializer_list<std::pair<const char*, const char*>>{
             {"[session]\n\nbitrat = 1", ":3: [session] has no key 'bitrat'"},
             {"[session]\nbitrate = 5", ":2: bitrate '5' is not a whole number from 100"},
             {"[session]\nbitrate = 8.5", ":2: bitrate must be"},
             {"[session]\nmode = 'huge'", ":2: 'huge'"},
             {"[session]\nencoder = 264", ":2: encoder must be a text in quotes"},
             {"[session]\ngroups = 'video'", ":2: groups must be a list"},
             {"[direct]\ngo-intent = 16", ":2: go-intent must be a whole number from 0 to 15"},
             {"[direct]\ngo_intent = 1", ":2: [direct] has no key 'go_intent'; it has "},
             {"[network]\r\nenabled = 'no'", ":2: enabled must be true or false"},
             {"[link]\nscan-time = nan", ":2: scan-time must be a number"},
             {"[autoconnect]\nway = 'wire'", ":2: the way 'wire' is neither"},
             {"[autoconnect]\nsink = Living room", ":2: Error while parsing"},
             {"[autoconnect]\nsink = 'T\xe9l\xe9'", ":2: this is not UTF-8"},
             {"# first\nsink = 'TV'", ":2: 'sink' is unknown here; keys go under [autoconnect]"},
             {"[direct]\npin = true", ":2: [direct] has no key 'pin'"},
             {"[session]\nquirks = 'TV: slices=0'", ":2: slices '0' is not a whole number"},
             {"[link]\nlink-timeout-factor = 2\npatience = 3", ":3: patience is an old name for"},
             {"[[link]]", ":1: link must be a table"},
         }) {
        const auto config = load(text);
        ASSERT_FALSE(config) << text;
        EXPECT_TRUE(contains(config.error().message, std::string("castport.toml") + cause));
    }
}

TEST(Config, TheDaemonDoesNotStartWithAnInvalidFile) {
    const Scratch scratch;
    const std::string path = scratch.write("castport.toml", "[link]\nname = 5\n");
    const Finished daemon = run({"castportd", "--config", path},
                                {{"DBUS_SYSTEM_BUS_ADDRESS", "unix:path=" + scratch.path("none")}});
    EXPECT_EQ(daemon.status, 78);
    EXPECT_EQ(daemon.err, "castportd: " + path + ":2: name must be a text in quotes\n");
}

}  // namespace
}  // namespace castport::test
