// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/trace/reader.h"

namespace castport::trace {

// The times at which a frame's first encode passed each step. Only frames that were sent completely
// have a FrameTiming.
struct FrameTiming {
    uint64_t frame = 0;
    uint64_t start_us = 0;
    std::optional<uint64_t> converted_us;
    uint64_t encoded_us = 0;  // when the last slice was encoded
    uint64_t first_sent_us = 0;
    uint64_t sent_us = 0;  // when the last slice was sent

    uint64_t total_us() const { return sent_us - start_us; }
};

struct Stage {
    std::string_view key;
    std::string_view label;
    size_t count = 0;
    std::array<uint64_t, 4> us{};  // in the order of kPercentiles
};

struct Percentile {
    std::string_view name;
    size_t percent;
};
constexpr std::array<Percentile, 4> kPercentiles{
    {{"p50", 50}, {"p90", 90}, {"p99", 99}, {"max", 100}}};

struct Figure {
    std::string_view key;
    std::string_view label;
    std::optional<uint64_t> value;  // empty if the trace lacks the data
};

struct Summary {
    Facts facts;
    uint64_t duration_us = 0;
    uint64_t frames_sent = 0;
    std::vector<Figure> figures;
    std::vector<Stage> stages;
};

// Sees each row, with the timing of the frame that the row completes, if there is one.
using Observer = std::function<void(const Row& row, const std::optional<FrameTiming>& timing)>;
Result<Summary> summarize(const Reader& read, const Observer& observe = {});
// The bytes of video that a row puts on the network.
uint32_t bytes_sent(const Row& row);

std::string to_text(const Summary& summary);
std::string to_text(const Summary& a, const Summary& b);

}  // namespace castport::trace
