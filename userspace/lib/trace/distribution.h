// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

namespace castport::trace {

// Counts samples in bounded memory. Percentiles are exact until there are more than `max_values`
// different values. The values then keep as many of their leading bits as fit.
class Distribution {
public:
    explicit Distribution(size_t max_values = 65536) : max_values_(max_values) {}

    void add(uint64_t value, uint64_t times = 1);
    void add(const Distribution& other);

    uint64_t count() const { return count_; }
    // By nearest rank. The 100th is always exact. Gives 0 if there is no sample.
    uint64_t percentile(uint64_t percent) const;

private:
    uint64_t rounded(uint64_t value) const;

    size_t max_values_;
    int bits_ = 64;
    std::map<uint64_t, uint64_t> counts_;
    uint64_t count_ = 0;
    uint64_t highest_ = 0;
};

}  // namespace castport::trace
