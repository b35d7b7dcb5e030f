// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/analyser.h"

#include <algorithm>
#include <climits>
#include <utility>

#include "userspace/lib/h264/encoder/motion_search.h"

namespace castport::h264 {
namespace {

// What has changed twice within this time must rest as long before it is sharpened. The gaps
// between the frames of a film are shorter.
constexpr uint32_t kRestMs = 55;
// A smaller change, such as typing, is cheap enough to code without looking for motion.
constexpr int kMinMacroblocksToSearch = 16;
constexpr size_t kMaxCandidates = 8;
// A new vector that fits fewer macroblocks is dropped, since trying it takes time.
constexpr int kMinUsesInTwoRows = 6;
// Each failed search of the index widens the gap before the next, up to this many macroblocks.
constexpr int kMaxSearchGap = 150;
// A row is examined this many rows after it is read, and can use a vector found in between.
constexpr int kExamineLag = 3;

}  // namespace

const SliceWork& Analyser::run(const InputPlanes& input, std::span<const Rect> damage, int qp) {
    work_ = {};
    step_x16_ = step_x16(qp);
    begin_exact_motion();
    // The three steps follow each other closely, so that a row is still in the cache for the next.
    for (int mb_y = rows_.first; mb_y < rows_.end + kExamineLag; ++mb_y) {
        if (mb_y < rows_.end)
            changed_ += read_row(input, damage, mb_y);
        if (mb_y > rows_.first && mb_y <= rows_.end && !scene_.idr)
            find_exact_motion(mb_y - 1);
        if (mb_y - kExamineLag >= rows_.first)
            examine_row(mb_y - kExamineLag);
    }
    return work_;
}

// Brings the source frame up to date, and marks what has changed as Change::Inter. Returns how many
// macroblocks those are.
int Analyser::read_row(const InputPlanes& input, std::span<const Rect> damage, int mb_y) {
    MacroblockRow& row = scene_.rows[mb_y];
    // The source frame is two pictures old, so it also lacks the last picture's changes.
    ColumnRange columns = std::exchange(row.changed, {});
    for (const Rect& rect : damage) {
        if (rect.y1 < 16 * (mb_y + 1) && rect.y2 > 16 * mb_y && rect.x1 < rect.x2) {
            columns.add(std::max(rect.x1, 0) / 16,
                        (std::clamp(rect.x2, 0, 16 * scene_.mb_width) + 15) / 16);
        }
    }
    if (scene_.idr)
        row.unsettled = scene_.whole_row();
    if (columns.empty())
        return 0;

    scene_.source.import(input, mb_y, columns.first, columns.end);
    int changed = 0;
    for (int mb_x = columns.first; mb_x < columns.end; ++mb_x) {
        scene_.last_source.prefetch_below(mb_x, mb_y);
        scene_.source.prefetch_below(mb_x, mb_y);
        const Samples now = scene_.source.at(mb_x, mb_y);
        const Samples before = scene_.last_source.at(mb_x, mb_y);
        if (kernels_.equal(now.luma, before.luma, scene_.stride(), 16) &&
            kernels_.equal(now.chroma, before.chroma, scene_.stride(), 8))
            continue;
        scene_.at(mb_x, mb_y).change = Change::Inter;
        index_.note_change(scene_, mb_x, mb_y);
        row.changed.add(mb_x);
        ++changed;
    }
    row.unsettled.add(row.changed.first, row.changed.end);
    return changed;
}

bool Analyser::try_exact(int mb_x, int mb_y, MotionVector motion) {
    if (!scene_.allows(mb_x, mb_y, motion))
        return false;
    const ptrdiff_t stride = scene_.stride();
    const uint8_t* now = scene_.source.at(mb_x, mb_y).luma;
    const uint8_t* before = scene_.last_source.at(mb_x, mb_y, motion).luma;
    if (std::memcmp(now + 8 * stride, before + 8 * stride, 16) != 0 ||
        !kernels_.equal(now, before, stride, 16))
        return false;
    scene_.last_source.prefetch_below(mb_x, mb_y, motion);
    Macroblock& mb = scene_.at(mb_x, mb_y);
    mb.change = Change::Moved;
    mb.motion = motion;
    return true;
}

// The candidate that fits moves to the front, so that the next macroblock tries it first.
bool Analyser::try_candidates(int mb_x, int mb_y) {
    for (auto candidate = candidates_.begin(); candidate != candidates_.end(); ++candidate) {
        if (try_exact(mb_x, mb_y, candidate->motion)) {
            ++candidate->uses;
            std::rotate(candidates_.begin(), candidate, candidate + 1);
            return true;
        }
    }
    return false;
}

bool Analyser::add_candidate(MotionVector motion, int mb_y) {
    if (std::ranges::find(candidates_, motion, &Candidate::motion) != candidates_.end())
        return false;
    if (candidates_.size() == kMaxCandidates)
        candidates_.erase(std::ranges::min_element(candidates_, {}, &Candidate::uses));
    candidates_.insert(candidates_.begin(), {motion, 0, mb_y});
    last_candidate_row_ = mb_y;
    return true;
}

// A vector that few macroblocks used was probably an accident, as happens in flat parts of a film.
void Analyser::begin_exact_motion() {
    const int min_uses = std::max(kMinMacroblocksToSearch, changed_ / 16);
    std::erase_if(candidates_, [&](const Candidate& old) { return old.uses < min_uses; });
    for (Candidate& candidate : candidates_)
        candidate = {candidate.motion};
    changed_ = search_gap_ = until_search_ = 0;
    last_candidate_row_ = -1;
}

void Analyser::find_exact_motion(int mb_y) {
    const MacroblockRow& row = scene_.rows[mb_y];
    std::erase_if(candidates_, [&](const Candidate& candidate) {
        return candidate.found_in_row >= 0 && candidate.found_in_row + 1 < mb_y &&
               candidate.uses < kMinUsesInTwoRows;
    });
    // A search reads the next row, which must belong to this slice.
    const bool may_search = changed_ >= kMinMacroblocksToSearch && mb_y + 1 < rows_.end;
    for (int mb_x = row.changed.first; mb_x < row.changed.end; ++mb_x) {
        if (scene_.at(mb_x, mb_y).change == Change::None || try_candidates(mb_x, mb_y))
            continue;
        if (!may_search || mb_x + 1 == scene_.mb_width || --until_search_ > 0)
            continue;
        const auto motion = index_.find(scene_, mb_x, mb_y);
        const bool found = motion && add_candidate(*motion, mb_y) && try_candidates(mb_x, mb_y);
        until_search_ = search_gap_ =
            found ? search_gap_ / 2 : std::min(search_gap_ + 1 + search_gap_ / 8, kMaxSearchGap);
    }
}

void Analyser::examine_row(int mb_y) {
    MacroblockRow& row = scene_.rows[mb_y];
    const ColumnRange columns = std::exchange(row.unsettled, {});
    for (int mb_x = columns.first; mb_x < columns.end; ++mb_x) {
        Macroblock& mb = scene_.at(mb_x, mb_y);
        mb.pass = kNoPass;
        if (scene_.idr || (mb.deferred && mb.change == Change::None)) {
            mb.change = Change::Inter;
        } else if (mb.change == Change::Inter && last_candidate_row_ >= mb_y) {
            try_candidates(mb_x, mb_y);
        } else if (mb.change == Change::None && mb_x > row.changed.first &&
                   mb_x < row.changed.end) {
            // Blank space between moving text goes along with the text. Every change of vector
            // would cost bits.
            const Macroblock& left = scene_.at(mb_x - 1, mb_y);
            if (left.change == Change::Moved)
                try_exact(mb_x, mb_y, left.motion);
        }

        if (mb.change == Change::None) {
            if (!examine_unchanged(mb, mb_x, mb_y))
                row.unsettled.add(mb_x);
            continue;
        }
        mb.restless = scene_.now_ms - mb.changed_ms < kRestMs;
        work_.restless += mb.restless && mb.change != Change::Moved ? 1 : 0;
        row.unsettled.add(mb_x);
        mb.measured = mb.deferred = false;
        mb.changed_ms = scene_.now_ms;
        if (mb.change == Change::Moved)
            examine_moved(mb, mb_x, mb_y);
        else
            examine_changed(mb, mb_x, mb_y);
    }
}

void Analyser::queue_for_sharpening(Macroblock& mb, int quality, int last_pass) {
    if (const uint8_t pass = pass_for(quality); pass <= last_pass) {
        mb.pass = pass;
        mb.quality = quality;
        work_.sharpening_steps[pass] += quality - kPasses[pass].qp;
    }
}

// Returns whether the macroblock needs nothing more.
bool Analyser::examine_unchanged(Macroblock& mb, int mb_x, int mb_y) {
    mb.motion = {};
    if (!mb.measured) {
        if (mb.restless && scene_.now_ms - mb.changed_ms < kRestMs)
            return false;
        const Samples source = scene_.source.at(mb_x, mb_y);
        const Samples decoded = scene_.reference.at(mb_x, mb_y);
        mb.quality =
            quality_of(std::max(kernels_.ssd(source.luma, decoded.luma, scene_.stride(), 16),
                                kernels_.ssd(source.chroma, decoded.chroma, scene_.stride(), 8)));
        mb.measured = true;
    }
    queue_for_sharpening(mb, mb.quality, kLastPass);
    return mb.pass == kNoPass;
}

// Moved content keeps whatever quality it had, so it needs no residual. It can be sharpened on its
// way, but the last pass waits until it rests.
void Analyser::examine_moved(Macroblock& mb, int mb_x, int mb_y) {
    const Samples source = scene_.source.at(mb_x, mb_y);
    ++work_.moved;
    mb.chroma_differs = !kernels_.equal(
        source.chroma, scene_.last_source.at(mb_x, mb_y, mb.motion).chroma, scene_.stride(), 8);
    // One row in three gives all the work that a picture has room for. The choice of rows is
    // scrambled, so that it cannot keep step with a scroll.
    if (mb_y % 3 != static_cast<int>((scene_.now_ms * 0x9e37'79b9U >> 16) % 3))
        return;
    const int ssd = kernels_.ssd(source.luma, scene_.reference.at(mb_x, mb_y, mb.motion).luma,
                                 scene_.stride(), 16);
    queue_for_sharpening(mb, quality_of(ssd), kLastPass - 1);
}

int Analyser::estimate_intra_sad(const uint8_t* luma, ptrdiff_t stride) {
    const Kernels& code = kernels();
    const int down = code.sad(luma, luma + 2 * stride, stride, 12);
    const int across = code.sad(luma + 2 * stride, luma + 2 * stride + 2, stride, 12);
    return 4 * std::min(down, across) / 3 + (down + across) / 8;
}

void Analyser::examine_changed(Macroblock& mb, int mb_x, int mb_y) {
    int sad = INT_MAX / 4;
    if (!scene_.idr) {
        scene_.reference.prefetch_below(mb_x, mb_y);
        search_motion(scene_, rows_, mb_x, mb_y, step_x16_);
        sad = mb.inter_sad;
    }
    // The coder makes the real choice. This one only matters for the estimate of a large cost.
    if (sad > 4 * step_x16_) {
        const int intra_sad =
            estimate_intra_sad(scene_.source.at(mb_x, mb_y).luma, scene_.stride()) + step_x16_ / 2;
        if (3 * intra_sad < 2 * sad) {
            mb.change = Change::Intra;
            sad = intra_sad;
        }
    }
    mb.cost_class = CostHistogram::class_of(sad);
    work_.changes[mb.change].add(mb.cost_class);
}

}  // namespace castport::h264
