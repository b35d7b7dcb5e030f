// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/pixels/rect.h"

namespace castport::h264 {

struct InputPlane {
    const uint8_t* data;
    ptrdiff_t stride;
};
using InputPlanes = std::array<InputPlane, 3>;  // I420

// A software encoder that hands over each slice as soon as it is done.
class SliceEncoder {
public:
    enum class Repair : uint8_t {
        None,
        // Heal whatever the decoder may have lost, without a visible drop in quality. The encoder
        // sends an IDR picture if it can afford a good one, and starts an intra refresh otherwise.
        Unseen,
        Idr,
    };

    struct Picture {
        InputPlanes planes;
        // Nothing outside these may differ from the last picture. They may reach past the edges.
        std::span<const Rect> damage;
        // Optional. It is called once for each slice before its rows are read, possibly on several
        // threads at once. It fills in those rows of `planes`, and returns their real damage.
        std::function<std::vector<Rect>(int top, int bottom)> fill_rows;
        std::chrono::duration<double> elapsed{};  // since the last picture
        int kbps = 0;
        Repair repair = Repair::None;
    };

    struct Slice {
        std::span<const uint8_t> annex_b;  // the first slice includes the picture's headers
        bool last;
        bool idr;
        bool has_content;  // false if the slice only repeats the last picture
        int qp;            // that changes had at its end
        std::chrono::microseconds took;
    };
    // It is called for each slice in order, one at a time, and must not throw.
    using Deliver = std::function<void(const Slice&)>;

    virtual ~SliceEncoder() = default;

    // Every picture is sent. It takes at most 0.1 s of the bit rate, or three frames if that is
    // longer, unless it is an IDR picture that cannot be that small.
    virtual Result<> encode(const Picture& picture, const Deliver& deliver) = 0;
};

}  // namespace castport::h264
