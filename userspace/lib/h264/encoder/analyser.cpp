// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/analyser.h"

#include <algorithm>
#include <climits>
#include <utility>

#include "userspace/lib/h264/bit_writer.h"

namespace castport::h264 {
namespace {

// The gaps between the frames of a film are shorter, so a film is not sharpened.
constexpr uint32_t kRestMs = 55;
// A smaller change, such as typing, is cheap enough to code without looking for motion.
constexpr int kMinMacroblocksToSearch = 16;
constexpr size_t kMaxCandidates = 8;
// Each failed search of the index widens the gap before the next, up to this many macroblocks.
constexpr int kMaxSearchGap = 96;
constexpr int kMaxDescentSteps = 12;

}  // namespace

const SliceWork& Analyser::run(const InputPlanes& input, std::span<const Rect> damage, int qp) {
    work_ = {};
    step_x16_ = step_x16(qp);
    int changed = 0;
    for (int mb_y = rows_.first; mb_y < rows_.end; ++mb_y)
        changed += read_row(input, damage, mb_y);
    if (changed > 0 && !scene_.idr)
        find_exact_motion(changed >= kMinMacroblocksToSearch);
    for (int mb_y = rows_.first; mb_y < rows_.end; ++mb_y) {
        if (!scene_.rows[mb_y].settled)
            examine_row(mb_y);
    }
    return work_;
}

// Brings the source frame up to date, and marks what has changed as Change::Inter. Returns how many
// macroblocks those are.
int Analyser::read_row(const InputPlanes& input, std::span<const Rect> damage, int mb_y) {
    MacroblockRow& row = scene_.rows[mb_y];
    // The source frame is two pictures old, so it also lacks the last picture's changes.
    const bool was_changed = row.changed_first < row.changed_end;
    int first = was_changed ? row.changed_first : scene_.mb_width;
    int end = was_changed ? row.changed_end : 0;
    for (const Rect& rect : damage) {
        if (rect.y1 < 16 * (mb_y + 1) && rect.y2 > 16 * mb_y && rect.x1 < rect.x2) {
            first = std::min(first, std::max(rect.x1, 0) / 16);
            end = std::max(end, (std::clamp(rect.x2, 0, 16 * scene_.mb_width) + 15) / 16);
        }
    }
    row.changed_first = row.changed_end = 0;
    row.settled = row.settled && !scene_.idr;
    if (first >= end)
        return 0;

    scene_.source.import(input, mb_y, first, end);
    int changed = 0;
    for (int mb_x = first; mb_x < end; ++mb_x) {
        const Samples now = scene_.source.at(mb_x, mb_y);
        const Samples before = scene_.last_source.at(mb_x, mb_y);
        if (kernels_.equal(now.luma, before.luma, scene_.stride(), 16) &&
            kernels_.equal(now.chroma, before.chroma, scene_.stride(), 8))
            continue;
        scene_.at(mb_x, mb_y).change = Change::Inter;
        if (changed++ == 0)
            row.changed_first = mb_x;
        row.changed_end = mb_x + 1;
        row.settled = false;
    }
    return changed;
}

bool Analyser::try_exact(int mb_x, int mb_y, MotionVector motion) {
    if (!scene_.allows(mb_x, mb_y, motion) ||
        !kernels_.equal(scene_.source.at(mb_x, mb_y).luma,
                        scene_.last_source.at(mb_x, mb_y, motion).luma, scene_.stride(), 16))
        return false;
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

bool Analyser::add_candidate(MotionVector motion) {
    if (std::ranges::find(candidates_, motion, &Candidate::motion) != candidates_.end())
        return false;
    if (candidates_.size() == kMaxCandidates)
        candidates_.erase(std::ranges::min_element(candidates_, {}, &Candidate::uses));
    candidates_.insert(candidates_.begin(), {motion});
    return has_new_candidates_ = true;
}

void Analyser::find_exact_motion(bool may_search) {
    std::erase_if(candidates_,
                  [](const Candidate& old) { return old.uses < kMinMacroblocksToSearch; });
    for (Candidate& candidate : candidates_)
        candidate.uses = 0;
    has_new_candidates_ = false;

    int gap = 0;
    int until_search = 0;
    for (int mb_y = rows_.first; mb_y < rows_.end; ++mb_y) {
        const MacroblockRow& row = scene_.rows[mb_y];
        for (int mb_x = row.changed_first; mb_x < row.changed_end; ++mb_x) {
            if (scene_.at(mb_x, mb_y).change == Change::None || try_candidates(mb_x, mb_y))
                continue;
            // A search reads the next row, which must belong to this slice.
            if (!may_search || mb_y + 1 == rows_.end || mb_x + 1 == scene_.mb_width ||
                --until_search > 0)
                continue;
            const auto motion = index_.find(scene_, mb_x, mb_y);
            const bool found = motion && add_candidate(*motion) && try_candidates(mb_x, mb_y);
            until_search = gap = found ? gap / 2 : std::min(gap + 1, kMaxSearchGap);
        }
    }
}

void Analyser::examine_row(int mb_y) {
    MacroblockRow& row = scene_.rows[mb_y];
    row.settled = true;
    for (int mb_x = 0; mb_x < scene_.mb_width; ++mb_x) {
        Macroblock& mb = scene_.at(mb_x, mb_y);
        mb.pass = kNoPass;
        if (scene_.idr || (mb.deferred && mb.change == Change::None)) {
            mb.change = Change::Inter;
        } else if (mb.change == Change::Inter && has_new_candidates_) {
            try_candidates(mb_x, mb_y);
        } else if (mb.change == Change::None && mb_x > row.changed_first &&
                   mb_x < row.changed_end) {
            // Blank space between moving text goes along with the text. Every change of vector
            // would cost bits.
            const Macroblock& left = scene_.at(mb_x - 1, mb_y);
            if (left.change == Change::Moved)
                try_exact(mb_x, mb_y, left.motion);
        }

        if (mb.change == Change::None) {
            row.settled &= examine_unchanged(mb, mb_x, mb_y);
            continue;
        }
        row.settled = mb.measured = mb.deferred = false;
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
        if (scene_.now_ms - mb.changed_ms < kRestMs)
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
    mb.chroma_differs =
        !mb.motion.is_even() ||
        !kernels_.equal(source.chroma, scene_.last_source.at(mb_x, mb_y, mb.motion).chroma,
                        scene_.stride(), 8);
    const int ssd = kernels_.ssd(source.luma, scene_.reference.at(mb_x, mb_y, mb.motion).luma,
                                 scene_.stride(), 16);
    queue_for_sharpening(mb, quality_of(ssd), kLastPass - 1);
}

int Analyser::estimate_intra_sad(const uint8_t* luma, ptrdiff_t stride) {
    const Kernels& code = kernels();
    const int down = code.sad(luma, stride, luma + 2 * stride, stride, 12);
    const int across = code.sad(luma + 2 * stride, stride, luma + 2 * stride + 2, stride, 12);
    return 4 * std::min(down, across) / 3 + (down + across) / 8;
}

void Analyser::examine_changed(Macroblock& mb, int mb_x, int mb_y) {
    int inter_sad = INT_MAX / 4;
    if (!scene_.idr) {
        search(mb, mb_x, mb_y);
        inter_sad = mb.inter_sad;
    }
    int sad = inter_sad;
    mb.may_be_intra = false;
    // An intra macroblock's header alone costs this much.
    const int intra_penalty = step_x16_ / 2;
    if (inter_sad > 3 * step_x16_) {
        const int intra_sad =
            estimate_intra_sad(scene_.source.at(mb_x, mb_y).luma, scene_.stride()) + intra_penalty;
        mb.may_be_intra = intra_sad < inter_sad;
        if (3 * intra_sad < 2 * inter_sad) {
            mb.change = Change::Intra;
            sad = intra_sad;
        }
    }
    mb.cost_class = CostHistogram::class_of(sad);
    work_.changes[mb.change].add(mb.cost_class);
}

// Tries the vectors of the neighbours, of the last picture and of exact motion elsewhere, and then
// walks downhill from the best of them.
void Analyser::search(Macroblock& mb, int mb_x, int mb_y) {
    const ptrdiff_t stride = scene_.stride();
    const uint8_t* source = scene_.source.at(mb_x, mb_y).luma;
    const MotionVector left = mb_x > 0 ? scene_.at(mb_x - 1, mb_y).motion : MotionVector{};
    const MotionVector above = mb_y > rows_.first ? scene_.at(mb_x, mb_y - 1).motion : left;
    const MotionVector last = std::exchange(mb.motion, {});

    constexpr size_t kRemembered = 8;
    std::array<MotionVector, kRemembered> tried{};
    size_t tries = 0;
    int best_cost = INT_MAX;
    const auto consider = [&](MotionVector motion) {
        const auto end = tried.begin() + static_cast<ptrdiff_t>(std::min(tries, kRemembered));
        if (std::find(tried.begin(), end, motion) != end || !scene_.allows(mb_x, mb_y, motion))
            return;
        tried[tries++ % kRemembered] = motion;
        const int sad =
            kernels_.sad(source, stride, scene_.reference.at(mb_x, mb_y, motion).luma, stride, 16);
        const MotionVector near =
            std::abs(motion.x - left.x) + std::abs(motion.y - left.y) <
                    std::abs(motion.x - above.x) + std::abs(motion.y - above.y)
                ? left
                : above;
        const int bits = se_bits(4 * (motion.x - near.x)) + se_bits(4 * (motion.y - near.y));
        if (const int cost = sad + bits * step_x16_ / 32; cost < best_cost) {
            best_cost = cost;
            mb.motion = motion;
            mb.inter_sad = sad;
        }
    };
    // An error this small is quantised away, so a better vector would gain nothing.
    const auto is_good = [&] { return best_cost < 3 * step_x16_ / 2; };

    consider(left);
    if (is_good())
        return;
    for (const MotionVector motion : {above, last, MotionVector{}})
        consider(motion);
    for (const Candidate& candidate : candidates_) {
        if (candidate.uses >= kMinMacroblocksToSearch)
            consider(candidate.motion);
    }
    for (int step = 0; step < kMaxDescentSteps && !is_good(); ++step) {
        const MotionVector centre = mb.motion;
        for (const auto& [x, y] : {std::pair{1, 0}, {-1, 0}, {0, 1}, {0, -1}})
            consider(MotionVector::of(centre.x + x, centre.y + y));
        if (mb.motion == centre)
            break;
    }
}

}  // namespace castport::h264
