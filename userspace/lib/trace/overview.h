// SPDX-License-Identifier: MIT
#pragma once

#include <deque>

#include "userspace/lib/trace/distribution.h"
#include "userspace/lib/trace/summary.h"

namespace castport::trace {

// What the timeline shows of a session, collected in bounded memory.
class Overview {
public:
    static constexpr size_t kMaxColumns = 240;
    enum Lane : uint8_t { kIframes, kRepeats, kDrops, kTrouble, kSession, kLanes };

    struct Events {
        uint64_t count = 0;
        Row first;
    };

    // A period of the session.
    struct Column {
        void add(const Column& later);

        Distribution latency_us{256};
        uint64_t bytes = 0;
        std::array<Events, kLanes> lanes;
    };

    void add(const Row& row, const std::optional<FrameTiming>& timing);
    // Joins neighbouring columns, which doubles their width.
    void widen();

    uint64_t begin_us() const { return begin_us_; }
    uint64_t column_us() const { return column_us_; }
    const std::vector<Column>& columns() const { return columns_; }
    // The slowest frame and its neighbours.
    const std::vector<FrameTiming>& close_up() const { return close_up_; }

private:
    Column& column_at(uint64_t time_us);
    void add_to_close_up(const FrameTiming& timing);

    uint64_t begin_us_ = 0;
    uint64_t column_us_ = 100;
    std::vector<Column> columns_;
    std::deque<FrameTiming> latest_;
    std::vector<FrameTiming> close_up_;
    uint64_t slowest_us_ = 0;
};

}  // namespace castport::trace
