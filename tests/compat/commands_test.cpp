// SPDX-License-Identifier: MIT
// The flags, settings, stored files and JSON of the commands that need no daemon.
#include <glib.h>

#include "tests/compat/json_facts.h"

namespace castport::test {
namespace {

using nlohmann::json;

// Without this check, a search and replace over the whole tree could change a release's files along
// with the product, and hide an incompatibility.
TEST_P(Release, ItsFilesAreAsTheyWereFrozen) {
    const Finished checked = shell(
        "find . -type f ! -name SHA256SUMS | LC_ALL=C sort | xargs sha256sum | "
        "diff SHA256SUMS -");
    EXPECT_EQ(checked.status, 0) << checked.out << checked.err;
}

TEST_P(Release, ItsCommandLinesWork) {
    const auto lines = lines_of(text("commands.txt"));
    ASSERT_FALSE(lines.empty());
    for (const std::string& line : lines) {
        g_auto(GStrv) fields = g_strsplit(line.c_str(), " | ", 3);
        ASSERT_EQ(g_strv_length(fields), 3U) << line;
        const Finished finished = shell(fields[2]);
        const std::string output = finished.out + finished.err;
        EXPECT_TRUE(finished.status == std::stoi(fields[0]) &&
                    g_regex_match_simple(fields[1], output.c_str(), {}, {}))
            << line << "\nexited with " << finished.status << " after:\n"
            << output;
    }
}

TEST_P(Release, ItsSettingsShapeTheStream) {
    Facts keys;
    for (const json& session : json::parse(text("sessions.json"))) {
        const std::string flags = session.at("cast");
        SCOPED_TRACE(flags);
        Program cast(in_copy("exec castport cast --listen 127.0.0.1:0 " + flags));
        const std::string listening = await(cast, "127.0.0.1:");
        const Finished sink = shell("exec castport-sink --report report.json --connect " +
                                    listening.substr(listening.find("127.0.0.1:")) + " " +
                                    session.at("sink").get<std::string>());
        ASSERT_EQ(cast.wait(), 0) << cast.output();
        ASSERT_EQ(sink.status, 0) << sink.err;

        for (const std::string& part : session.at("output").get<Arguments>())
            EXPECT_TRUE(contains(cast.out(), part));
        json report = json::parse(text("report.json"));
        add_keys(keys, "report", report);
        report.erase("transcript");
        for (const std::string& condition : session.at("report").get<Arguments>())
            EXPECT_EQ(run({"jq", condition, path("report.json")}).out, "true\n")
                << condition << " in " << report.dump(2);
    }
    expect_kept("sink-json.txt", keys);
}

TEST_P(Release, ItsTraceOpensWholeAndGivesTheSameFigures) {
    const json released = json::parse(text("trace-report.json")).flatten();
    const json today = json::parse(shell("castport trace report trace.csv --json").out).flatten();
    for (const auto& figure : released.items())
        EXPECT_EQ(today.value(figure.key(), json("missing")), figure.value()) << figure.key();

    const json verdict = json::parse(shell("castport trace check trace.csv --json").out);
    EXPECT_EQ(verdict.at("ok"), true);
    EXPECT_EQ(verdict.at("rows"), lines_of(text("trace.csv")).size() - 1);
}

TEST_P(Release, TraceAndDoctorKeepTheirJsonKeys) {
    Facts keys;
    const auto add = [&](const std::string& name, int status, const std::string& command) {
        const Finished finished = shell(command);
        EXPECT_EQ(finished.status, status) << command << "\n" << finished.err;
        add_keys(keys, name, json::parse(finished.out));
    };
    add("check", 1, "grep -v FRAME_START trace.csv >bad.csv; castport trace check bad.csv --json");
    add("compare", 0, "castport trace compare trace.csv trace.csv --json");
    add("export", 0, "castport trace export trace.csv");
    add("report", 1, "castport trace report no-such-file --json");
    add("doctor", 0, "castport doctor --config lowest.toml config --json");
    expect_kept("commands-json.txt", keys);
}

}  // namespace
}  // namespace castport::test
