// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>

namespace castport {

// H.264's 4x4 transform with flat scaling (8.5), there and back. Each call takes the difference of
// `wanted` from `shown`, which holds a prediction, and adds to `shown` what a decoder will add.
class Quantiser {
public:
    using Levels = std::array<int16_t, 16>;  // in the order of the scan
    struct ChromaLevels {
        std::array<int16_t, 4> dc;
        std::array<Levels, 4> blocks;  // the first level of each is zero
    };

    // From 12 on, which keeps the levels within what Baseline can code.
    explicit Quantiser(int qp);

    // 4x4 samples, in rows of 16.
    Levels code_luma(const uint8_t* wanted, uint8_t* shown) const;
    // 8x8 samples.
    ChromaLevels code_chroma(const uint8_t* wanted, uint8_t* shown) const;

private:
    using Block = std::array<int, 16>;
    struct Steps {
        explicit Steps(int qp);
        // Leaves in `block` what the levels stand for.
        Levels quantise(Block& block) const;

        Block down{};
        Block up{};
        int shift;
        int rounding;
    };

    Steps luma_;
    Steps chroma_;
};

}  // namespace castport
