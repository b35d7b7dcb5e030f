// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "tests/support/sink.h"
#include "tests/support/text.h"

namespace castport::test {

using nlohmann::json;

inline const std::string kWindowsHeader = "time_us,event,frame,part,processing_us,rate_kbps\n";
inline const std::string kFullHeader =
    "time_us,event,frame,part,processing_us,rate_kbps,size_bytes,detail\n";
inline const std::string kWholeFrame = kWindowsHeader +
                                       "1000,FRAME_START,101,0,0,0\n"
                                       "2000,COLOR_CONVERT_COMPLETE,101,0,950,0\n"
                                       "3100,ENCODE_COMPLETE,101,0,1042,15000\n"
                                       "3300,CHUNK_SENT,101,0,,\n";

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
    for (size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
    return text;
}

inline std::string utf16(const std::string& ascii, bool big_endian) {
    std::string wide;
    for (const char c : ascii)
        wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
    return wide;
}

class TraceTool : public testing::Test {
protected:
    Finished trace(const std::string& command, const std::string& csv, const Arguments& more = {}) {
        Arguments argv{"castport", "trace", command, scratch_.write("t.csv", csv)};
        argv.insert(argv.end(), more.begin(), more.end());
        return run(argv);
    }

    // The violations as "RULE@line", such as "CHUNK5@4". Empty for a valid trace.
    std::string faults(const std::string& csv) {
        const Finished checked = trace("check", csv, {"--json"});
        const json verdict = json::parse(checked.out);
        std::string found;
        for (const json& fault : verdict.at("violations"))
            found += fault.at("rule").get<std::string>() + "@" + fault.at("line").dump();
        EXPECT_EQ(checked.status, found.empty() ? 0 : 1) << checked.err;
        return found;
    }

    json report(const std::string& csv) {
        return json::parse(trace("report", csv, {"--json"}).out);
    }

    Scratch scratch_;
};

}  // namespace castport::test
