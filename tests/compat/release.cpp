// SPDX-License-Identifier: MIT
#include "tests/compat/release.h"

#include <unistd.h>

#include <fstream>
#include <sstream>

namespace castport::test {

std::string read_text(const std::string& path) {
    const std::ifstream file(path);
    if (!file)
        throw std::runtime_error("cannot read " + path);
    std::ostringstream text;
    text << file.rdbuf();
    return text.str();
}

std::vector<std::string> lines_of(const std::string& text) {
    std::vector<std::string> lines;
    std::istringstream stream(text);
    for (std::string line; std::getline(stream, line);) {
        if (!line.empty() && !line.starts_with('#'))
            lines.push_back(line);
    }
    return lines;
}

Release::Release() {
    const std::string folder = std::string(RELEASES_FOLDER "/") + GetParam();
    const Finished copied = run({"cp", "-R", folder + "/.", path("")});
    EXPECT_EQ(copied.status, 0) << copied.err;
}

std::string Release::built(const std::string& program) const {
    return BUILD_FOLDER "/" + program + "-" + GetParam();
}

std::string Release::built_driver() const {
    return built("castport-driver") + ".so";
}

Arguments Release::in_copy(const std::string& command) const {
    return {"env", "--chdir", path(""), "DBUS_SYSTEM_BUS_ADDRESS=unix:path=" + path("bus"),
            "sh",  "-c",      command};
}

void Release::expect_kept(const std::string& file, const Facts& today) const {
    std::string all;
    for (const std::string& fact : today)
        all += fact + "\n";
    const std::string frozen = std::string(RELEASES_FOLDER "/") + GetParam() + "/" + file;
    if (access(frozen.c_str(), F_OK) < 0) {
        const bool written = (std::ofstream(frozen) << all << std::flush).good();
        FAIL() << frozen << " was missing" << (written ? ", and has been written" : "");
    }

    const auto released = lines_of(read_text(frozen));
    EXPECT_FALSE(released.empty()) << frozen;
    std::string lost;
    for (const std::string& fact : released) {
        if (!today.contains(fact) && ("\n" + all).find("\n" + fact + " ") == std::string::npos)
            lost += fact + "\n";
    }
    EXPECT_TRUE(lost.empty()) << "These lines of " << frozen << " no longer hold:\n"
                              << lost << "\nToday:\n"
                              << all;
}

INSTANTIATE_TEST_SUITE_P(Each, Release, testing::Values(RELEASES));

}  // namespace castport::test
