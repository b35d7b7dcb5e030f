// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/soundtrack.h"

#include <algorithm>

namespace castport {

void Soundtrack::add(Frames position, std::vector<int16_t> samples) {
    constexpr Frames kRounding = std::chrono::milliseconds(5);
    const Frames start = std::chrono::abs(position - end_) <= kRounding ? end_ : position;
    end_ = start + Frames(samples.size() / channels_);
    if (end_ > discarded_until_)
        pieces_.push_back({start, end_, std::move(samples)});
}

void Soundtrack::take(Frames position, std::span<int16_t> samples) {
    std::ranges::fill(samples, 0);
    const Frames end = position + Frames(samples.size() / channels_);
    const auto count = [this](Frames frames) { return frames.count() * channels_; };
    for (const Piece& piece : pieces_) {
        const Frames from = std::max({piece.start, position, discarded_until_});
        const Frames to = std::min(piece.end, end);
        if (from < to)
            std::copy_n(piece.samples.begin() + count(from - piece.start), count(to - from),
                        samples.begin() + count(from - position));
    }
    discard_before(end);
}

void Soundtrack::discard_before(Frames position) {
    discarded_until_ = std::max(discarded_until_, position);
    std::erase_if(pieces_, [this](const Piece& piece) { return piece.end <= discarded_until_; });
}

}  // namespace castport
