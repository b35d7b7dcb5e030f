// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/distribution.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace castport::trace {

uint64_t Distribution::rounded(uint64_t value) const {
    const int dropped = std::max(static_cast<int>(std::bit_width(value)) - bits_, 0);
    return value >> dropped << dropped;
}

void Distribution::add(uint64_t value, uint64_t times) {
    counts_[rounded(value)] += times;
    count_ += times;
    highest_ = std::max(highest_, value);
    while (counts_.size() > max_values_ && bits_ > 1) {
        bits_ = std::min<int>(bits_, std::bit_width(highest_)) - 1;
        for (const auto& [finer, count] : std::exchange(counts_, {}))
            counts_[rounded(finer)] += count;
    }
}

void Distribution::add(const Distribution& other) {
    for (const auto& [value, count] : other.counts_)
        add(value, count);
    highest_ = std::max(highest_, other.highest_);
}

uint64_t Distribution::percentile(uint64_t percent) const {
    const uint64_t rank = (count_ * percent + 99) / 100;
    uint64_t seen = 0;
    for (const auto& [value, count] : counts_) {
        seen += count;
        if (seen >= rank && rank != count_)
            return value;
    }
    return highest_;
}

}  // namespace castport::trace
