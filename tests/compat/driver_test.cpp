// SPDX-License-Identifier: MIT
// The driver interface, on the in-process port.
#include "tests/compat/driver_session.h"

namespace castport::test {
namespace {

constexpr const char* kCompile = "cc $(pkg-config --cflags castport-driver) ";

void expect_a_frame(DriverSession& session) {
    session.peer.wait_for("sent");
    // The second of the colour bars is yellow.
    EXPECT_TRUE(contains(session.peer.out(), "frame 640x480, with #ffff00 at 120,50"));
    session.finish();
}

// The header, and each event with all its columns except the time and the frame number.
Facts describe_trace(const std::string& csv) {
    Facts facts;
    for (const std::string& row : lines_of(csv)) {
        std::istringstream cells(row);
        std::string fact;
        int column = 0;
        for (std::string cell; std::getline(cells, cell, ','); ++column) {
            if (facts.empty() || (column != 0 && column != 2))
                fact += (fact.empty() ? "" : " ") + (cell.empty() ? "-" : cell);
        }
        facts.insert(fact);
    }
    return facts;
}

TEST_P(Release, ItsDriverRunsASession) {
    DriverSession session({"--source", "test:still", "--driver", built_driver(), "--mode",
                           "640x480@60", "--bitrate", "4000", "--encoder", "own", "--audio", "tone",
                           "--set", "own-setting=a=b", "--trace", path("new.csv"), "--transcript",
                           path("transcript.txt")});
    expect_a_frame(session);
    EXPECT_TRUE(contains(
        session.peer.out(),
        "mode=640x480@60 bitrate=4000 encoder=own audio=tone own-setting=a=b link=20000000\n"));
    EXPECT_TRUE(contains(text("transcript.txt"), "the driver's own line\n"));
    expect_kept("trace-rows.txt", describe_trace(text("new.csv")));
}

TEST_P(Release, ItsDriverBuildsAgainstTodaysHeadersAndIsFoundByName) {
    const Finished compiled =
        shell(std::string(kCompile) + "-shared -fPIC -pthread driver.c port.c -o castport-old.so");
    ASSERT_EQ(compiled.status, 0) << compiled.err;
    DriverSession session({"--source", "test:still", "--driver", "old"},
                          {{"CASTPORT_DRIVER_DIR", path("")}});
    expect_a_frame(session);
}

TEST_P(Release, TodaysHeadersKeepItsConstantsAndFields) {
    const Finished released = run({built("layout")});
    const Finished today = shell(std::string(kCompile) + "layout.c -o layout && ./layout");
    ASSERT_EQ(released.status, 0);
    ASSERT_EQ(today.status, 0) << today.err;
    EXPECT_EQ(today.out, released.out);
}

}  // namespace
}  // namespace castport::test
