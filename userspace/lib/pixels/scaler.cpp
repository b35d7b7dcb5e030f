// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/scaler.h"

#include <climits>
#include <cmath>
#include <cstring>
#include <numeric>

namespace castport {
namespace {

// Keys' cubic, a little sharper than Catmull-Rom.
double cubic(double distance) {
    constexpr double kA = -0.6;
    const double x = std::abs(distance);
    if (x < 1)
        return ((kA + 2) * x - (kA + 3)) * x * x + 1;
    return x < 2 ? kA * (((x - 5) * x + 8) * x - 4) : 0;
}

// When it shrinks a picture, the filter is stretched, so that every source sample counts.
double stretch_of(Axis axis) {
    return std::max(axis.step, 1.0);
}

double reach_of(Axis axis) {
    return axis.copies() ? 0 : 2 * stretch_of(axis);
}

double centre_in_source(Axis axis, int output) {
    return (output + 0.5 - axis.origin) * axis.step - 0.5;
}

std::pair<int, int> source_span(Axis axis, int first, int end) {
    return {static_cast<int>(std::ceil(centre_in_source(axis, first) - reach_of(axis))),
            static_cast<int>(std::floor(centre_in_source(axis, end - 1) + reach_of(axis))) + 1};
}

std::pair<int, int> output_span(Axis axis, int first, int end) {
    return {static_cast<int>(std::floor(axis.origin + (first - reach_of(axis)) / axis.step)),
            static_cast<int>(std::ceil(axis.origin + (end + reach_of(axis)) / axis.step))};
}

// Appends one output sample's taps. The running sum is rounded instead of each weight, so that a
// flat colour stays exactly the same.
void add_taps(Axis axis, int output, int length, std::vector<FilterTap>& taps) {
    const auto [first, end] = source_span(axis, output, output + 1);
    const double centre = centre_in_source(axis, output);
    const double stretch = stretch_of(axis);
    double total = 0;
    for (int i = first; i < end; ++i)
        total += cubic((i - centre) / stretch);
    double sum = 0;
    long given = 0;
    for (int i = first; i < end; ++i) {
        sum += cubic((i - centre) / stretch);
        const long due = std::lround(sum / total * (1 << kFilterBits));
        if (due != given)
            taps.push_back({std::clamp(i, 0, length - 1), static_cast<int16_t>(due - given)});
        given = due;
    }
}

// Appends the steps for one block. `samples` has the taps of each of the block's samples. Each step
// takes the leftmost tap that remains, and the next tap of every sample that lies near enough.
void add_steps(std::span<const std::vector<FilterTap>> samples, int sample_bytes,
               std::vector<FilterStep>& steps) {
    constexpr uint16_t kZeroHighByte = 0x8000;
    std::array<size_t, FilterStep::kBytes> taken{};
    for (;;) {
        int leftmost = INT_MAX;
        for (size_t i = 0; i < samples.size(); ++i) {
            if (taken[i] < samples[i].size())
                leftmost = std::min(leftmost, samples[i][taken[i]].index);
        }
        if (leftmost == INT_MAX)
            break;
        FilterStep& step = steps.emplace_back();
        step.offset = leftmost * sample_bytes;
        step.picks.fill(kZeroHighByte);
        for (size_t i = 0; i < samples.size(); ++i) {
            if (taken[i] == samples[i].size())
                continue;
            const FilterTap tap = samples[i][taken[i]];
            const int byte = (tap.index - leftmost) * sample_bytes;
            if (byte >= FilterStep::kBytes)
                continue;
            ++taken[i];
            for (int channel = 0; channel < sample_bytes; ++channel) {
                step.picks[i * sample_bytes + channel] |= byte + channel;
                step.weights[i * sample_bytes + channel] = tap.weight;
            }
        }
    }
    steps.back().ends_block = true;
}

}  // namespace

Rect Placement::to_source(Rect in_output) const {
    const auto [x1, x2] = source_span(x, in_output.x1, in_output.x2);
    const auto [y1, y2] = source_span(y, in_output.y1, in_output.y2);
    return {x1, y1, x2, y2};
}

Rect Placement::to_output(Rect in_source) const {
    if (is_empty(in_source))
        return {};
    const auto [x1, x2] = output_span(x, in_source.x1, in_source.x2);
    const auto [y1, y2] = output_span(y, in_source.y1, in_source.y2);
    return intersect({x1, y1, x2, y2}, visible);
}

Scaler::Scaler(Size source, int sample_bytes, const Placement& placement)
    : source_(source),
      sample_bytes_(sample_bytes),
      placement_(placement),
      row_starts_{0},
      block_starts_{0} {
    const Rect visible = placement.visible;
    for (int y = visible.y1; y < visible.y2; ++y) {
        add_taps(placement.y, y, source.height, row_taps_);
        row_starts_.push_back(row_taps_.size());
    }
    std::vector<std::vector<FilterTap>> samples(FilterStep::kBytes / sample_bytes);
    for (int x = visible.x1; x < visible.x2;) {
        for (std::vector<FilterTap>& taps : samples) {
            taps.clear();
            add_taps(placement.x, x++, source.width, taps);
        }
        add_steps(samples, sample_bytes, block_steps_);
        block_starts_.push_back(block_steps_.size());
    }
}

void Scaler::scale(const uint8_t* source, Rect area, uint8_t* to, ptrdiff_t stride) const {
    const RowKernels& kernels = row_kernels();
    const Rect in_visible = relative_to(area, placement_.visible);
    const int first_byte = in_visible.x1 * sample_bytes_;
    const int end_byte = in_visible.x2 * sample_bytes_;
    const int first_block = first_byte / FilterStep::kBytes;
    const int end_block = (end_byte + FilterStep::kBytes - 1) / FilterStep::kBytes;
    const std::span steps(block_steps_.data() + block_starts_[first_block],
                          block_steps_.data() + block_starts_[end_block]);
    const Rect needed = clamp_to(placement_.to_source(area), source_);
    const int left = needed.x1 * sample_bytes_;

    const ptrdiff_t source_stride = ptrdiff_t{source_.width} * sample_bytes_;
    const ptrdiff_t between_stride = source_stride + kRowPadding;
    const ptrdiff_t scaled_stride = ptrdiff_t{end_block - first_block} * FilterStep::kBytes;
    std::vector<uint8_t> space(FilterStep::kRows * (between_stride + scaled_stride));
    uint8_t* const between = space.data();
    uint8_t* const scaled = between + FilterStep::kRows * between_stride;

    for (int y = in_visible.y1; y < in_visible.y2; y += FilterStep::kRows) {
        const int rows = std::min(FilterStep::kRows, in_visible.y2 - y);
        for (int row = 0; row < rows; ++row) {
            const std::span taps(row_taps_.data() + row_starts_[y + row],
                                 row_taps_.data() + row_starts_[y + row + 1]);
            kernels.filter_down(taps, source + left, source_stride,
                                between + row * between_stride + left,
                                size_of(needed).width * sample_bytes_);
        }
        kernels.filter_across(steps, between, between_stride, scaled, scaled_stride);
        for (int row = 0; row < rows; ++row, to += stride) {
            std::memcpy(to, scaled + row * scaled_stride + first_byte % FilterStep::kBytes,
                        end_byte - first_byte);
        }
    }
}

}  // namespace castport
