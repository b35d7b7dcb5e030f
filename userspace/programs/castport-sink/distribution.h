// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace castport::sink {

// The distribution of a series of values, in bounded memory. For a long series, the percentiles
// come from evenly spaced samples.
class Distribution {
public:
    void add(double value) {
        min_ = count_ == 0 ? value : std::min(min_, value);
        max_ = count_ == 0 ? value : std::max(max_, value);
        if (count_++ % stride_ != 0)
            return;
        samples_.push_back(value);
        if (samples_.size() < kMaxSamples)
            return;
        for (size_t i = 0; i < kMaxSamples / 2; ++i)
            samples_[i] = samples_[2 * i];
        samples_.resize(kMaxSamples / 2);
        stride_ *= 2;
    }

    uint64_t count() const { return count_; }
    // Call these only if count() is not 0.
    double min() const { return min_; }
    double max() const { return max_; }
    double percentile(size_t percent) const {
        std::vector<double> sorted = samples_;
        std::sort(sorted.begin(), sorted.end());
        return sorted.at((sorted.size() - 1) * percent / 100);
    }

private:
    static constexpr size_t kMaxSamples = 1 << 15;

    std::vector<double> samples_;
    uint64_t count_ = 0;
    uint64_t stride_ = 1;
    double min_ = 0;
    double max_ = 0;
};

}  // namespace castport::sink
