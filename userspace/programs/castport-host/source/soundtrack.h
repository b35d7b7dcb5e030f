// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <span>
#include <vector>

namespace castport {

// Decoded sound, by its position in a film. Samples are interleaved, at 48 kHz.
class Soundtrack {
public:
    using Frames = std::chrono::duration<int64_t, std::ratio<1, 48000>>;

    explicit Soundtrack(uint32_t channels) : channels_(channels) {}

    // Samples that begin close to end() follow it without a gap, because timestamps are rounded.
    void add(Frames position, std::vector<int16_t> samples);
    Frames end() const { return end_; }

    // Fills `samples` from `position` on, with silence where there is no sound. No sound is given
    // twice.
    void take(Frames position, std::span<int16_t> samples);
    void discard_before(Frames position);

private:
    struct Piece {
        Frames start;
        Frames end;
        std::vector<int16_t> samples;
    };

    const uint32_t channels_;
    std::deque<Piece> pieces_;
    Frames end_{};
    Frames discarded_until_{};
};

}  // namespace castport
