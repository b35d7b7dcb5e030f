// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace castport::sink {

// How a figure varies, in bounded memory. Percentiles of a long run come from an even sample.
class Spread {
public:
    void add(double value) {
        least_ = count_ == 0 ? value : std::min(least_, value);
        most_ = count_ == 0 ? value : std::max(most_, value);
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
    // These need a value.
    double least() const { return least_; }
    double most() const { return most_; }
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
    double least_ = 0;
    double most_ = 0;
};

}  // namespace castport::sink
