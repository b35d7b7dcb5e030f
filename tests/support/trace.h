// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace castport::test {

// A trace as `castport cast --trace` writes it.
struct Trace {
    struct Row {
        uint64_t time_us;
        std::string event;
        uint64_t frame;
        uint64_t part;
        uint64_t processing_us;
        uint64_t rate_kbps;
        uint64_t size_bytes;
        std::string detail;
    };

    // Throws where the header or a row is not as documented.
    explicit Trace(const std::string& csv);

    std::vector<Row> of(std::string_view event) const;
    // A frame's steps as "EVENT:part", without DRIVER_DEFINED_* and REPEAT.
    std::vector<std::string> steps(uint64_t frame) const;

    std::vector<Row> rows;
};

}  // namespace castport::test
