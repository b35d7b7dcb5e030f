// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>

#include "userspace/lib/h264/slice_encoder.h"
#include "userspace/lib/pixels/layout.h"

namespace castport {

// An IDR picture blurs a screen of text for a moment. That goes unnoticed if much has changed, but
// not after a keystroke or a move of the pointer.
inline bool hides_keyframe(std::span<const Rect> damage, Size picture) {
    int64_t pixels = 0;
    for (const Rect rect : damage) {
        if (const Rect shown = intersect(rect, all_of(picture)); !is_empty(shown))
            pixels += pixels_in(shown);
    }
    return 4 * pixels >= pixels_in(all_of(picture));
}

// Applies the `keyframe-interval` property.
class KeyframeTimer {
public:
    using Repair = h264::SliceEncoder::Repair;

    bool has_expired(uint32_t interval) const {
        return interval != 0 && frames_since_idr_ >= interval;
    }

    // The repair that the next picture needs once the interval has expired. If `may_wait` is true,
    // the IDR picture is put off, and an unseen repair takes its place once in each interval.
    Repair due(uint32_t interval, bool may_wait) const {
        if (!may_wait)
            return Repair::Idr;
        return frames_since_idr_ % interval == 0 ? Repair::Unseen : Repair::None;
    }

    void count_picture(bool idr) { frames_since_idr_ = idr ? 1 : frames_since_idr_ + 1; }

private:
    uint64_t frames_since_idr_ = 0;
};

}  // namespace castport
