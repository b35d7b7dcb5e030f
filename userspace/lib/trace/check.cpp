// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/check.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "userspace/lib/trace/recent_frames.h"

namespace castport::trace {
namespace {

constexpr size_t kMaxListedPerRule = 100;
constexpr uint64_t kFrameLimit = uint64_t{1} << 40;
constexpr uint32_t kPartLimit = 1U << 24;
constexpr size_t kMaxOpenChunks = 65536;

// What a finding says about its row.
struct Place {
    uint64_t index = 0;
    uint64_t line = 0;
    EventType event{};
    uint64_t frame = 0;
    uint32_t part = 0;
};

struct Frame {
    std::optional<Place> start;
    bool converted = false;
    bool processed = false;
    // FRAME_DROPPED may replace a slice's report, and does not say which encode it belongs to. So
    // after a frame's first drop, its slices may be missing or unsent.
    bool dropped = false;
    bool superseded = false;  // dropped before any work
    uint32_t parts = 0;       // the number of slices in the first complete encode
    uint32_t highest_part = 0;
    // The encode under way.
    uint32_t slices = 0;
    uint64_t took_us = 0;
    uint64_t bytes = 0;
    bool marked_intra = false;
    // The row of the last complete encode, until a DRIVER_DEFINED_2 gives its size.
    std::optional<Place> awaiting_size;
    uint64_t whole_bytes = 0;
};

class Checker {
public:
    void add(const Row& row, uint64_t line) {
        here_ = {here_.index + 1, line, row.event, row.frame, row.part};
        step(row);
        frames_.trim([&](uint64_t number, const Frame& frame) { close(number, frame); });
        if (unsent_.size() > kMaxOpenChunks) {
            check_unsent(unsent_.begin()->second);
            unsent_.erase(unsent_.begin());
        }
        if (converted_.size() > kMaxOpenChunks)
            converted_.erase(converted_.begin());
    }

    Verdict finish(const Facts& facts) {
        check_open_work();
        // Another vendor's driver-defined events mean something else.
        if (!facts.has_sizes || !has_size_marks_) {
            for (const std::string_view rule : {"CHUNK8", "CHUNK11"}) {
                verdict_.total -= counts_[rule];
                std::erase_if(verdict_.violations,
                              [&](const Violation& violation) { return violation.rule == rule; });
            }
        }
        verdict_.rows = facts.rows;
        verdict_.unrelated = facts.unrelated;
        std::ranges::stable_sort(verdict_.violations, {}, &Violation::line);
        return std::move(verdict_);
    }

private:
    void report(std::string_view rule, std::string_view what, std::optional<Place> where = {}) {
        ++verdict_.total;
        if (++counts_[rule] > kMaxListedPerRule)
            return;
        const Place row = where.value_or(here_);
        const std::string id = is_about_a_frame(row.event)
                                   ? fmt::format(" of frame {} part {}", row.frame, row.part)
                                   : "";
        verdict_.violations.push_back(
            {rule, row.line, fmt::format("{}{} {}", name_of(row.event), id, what)});
    }

    void step(const Row& row) {
        if (row.time_us < std::exchange(time_us_, row.time_us))
            report("CHUNK13", "is stamped earlier than the row before it");
        has_size_marks_ = has_size_marks_ || row.event == EventType::DriverDefined2;
        if (row.event == EventType::RowsLost) {
            check_open_work();
            ++verdict_.gaps;
            judged_from_.reset();
        } else if (row.event == EventType::ChunkReset) {
            reset_ = here_.index;
        } else if (is_about_a_frame(row.event)) {
            if (row.frame >= kFrameLimit || row.part >= kPartLimit)
                report("CHUNK1", "does not fit a 40-bit frame and a 24-bit part number");
            if (!judged_from_ && row.event == EventType::FrameStart)
                judged_from_ = row.frame;
            if (judged_from_ && row.frame >= *judged_from_)
                step(row, frames_[row.frame]);
        }
    }

    void step(const Row& row, Frame& frame) {
        switch (row.event) {
        case EventType::FrameStart:
            return started(row, frame);
        case EventType::FrameDropped:
            frame.superseded = !frame.processed && row.part == 0;
            frame.dropped = true;
            return;
        case EventType::ColorConvertComplete:
            return converted(row, frame);
        case EventType::EncodeComplete:
            return encoded(row, frame);
        case EventType::ChunkSent:
            return sent(row, frame);
        case EventType::DriverDefined1:
        case EventType::DriverDefined2:
            return marked(row, frame);
        default:
            if (row.frame > newest_started_.value_or(0))
                report("CHUNK1",
                       "has a frame number of its own, but no frame with that number has started");
        }
    }

    void started(const Row& row, Frame& frame) {
        if (frame.start && frame.parts != 0)
            report("CHUNK7",
                   "is repeated; a re-encode needs no FRAME_START, and a new frame needs a new "
                   "number");
        else if (newest_started_ && row.frame <= *newest_started_)
            report("CHUNK1",
                   fmt::format("follows frame {}; frame numbers must increase", *newest_started_));
        if (row.part != 0)
            report("CHUNK1", "must be part 0");
        frame.start = here_;
        newest_started_ = row.frame;
    }

    void begin_work(Frame& frame) {
        if (!frame.start && !frame.processed)
            report("CHUNK2", "has no FRAME_START before it");
        if (std::exchange(frame.superseded, false))
            report("CHUNK6", "comes after the frame was dropped");
        frame.processed = true;
    }

    void converted(const Row& row, Frame& frame) {
        begin_work(frame);
        if (row.processing_us == 0)
            report("CHUNK3", "has no processing time");
        if (!frame.converted && (frame.parts != 0 || frame.slices != 0))
            report("CHUNK3", "comes after the encode");
        else if (frame.parts == 0 && !converted_.emplace(row.frame, row.part).second)
            report("CHUNK3", "is reported twice");
        frame.converted = true;
        if (row.part == 0)
            converted_.erase(converted_.begin(), converted_.lower_bound({row.frame, 0}));
    }

    void encoded(const Row& row, Frame& frame) {
        begin_work(frame);
        if (row.rate_kbps == 0)
            report("CHUNK4", "has no bit rate");
        if (frame.parts != 0 && row.frame < newest_encoded_)
            report("CHUNK7", fmt::format("is a re-encode, but frame {} has replaced that picture",
                                         newest_encoded_));
        newest_encoded_ = std::max(newest_encoded_, row.frame);
        if (row.part != 0 && row.part != frame.slices + 1 && !frame.dropped)
            report("CHUNK1", fmt::format("should be part {}, or 0 if last", frame.slices + 1));
        if (std::exchange(frame.marked_intra, false))
            reset_.reset();
        unsent_.emplace(Id(row.frame, row.part), here_);
        frames_.set_shown(row.frame);
        frame.highest_part = std::max(frame.highest_part, row.part);
        frame.took_us += row.processing_us;
        frame.bytes += row.size_bytes;
        if (row.part != 0)
            frame.slices = row.part;
        else
            end_encode(frame);
    }

    void end_encode(Frame& frame) {
        const uint32_t parts = std::exchange(frame.slices, 0) + 1;
        if (std::exchange(frame.took_us, 0) == 0 && !frame.dropped)
            report("CHUNK4", "ends an encode that has no processing time");
        if (frame.parts == 0)
            frame.parts = parts;
        else if (parts != frame.parts && !frame.dropped)
            report("CHUNK7", fmt::format("ends a re-encode in {} parts, where the first had {}",
                                         parts, frame.parts));
        require_size(frame);
        frame.awaiting_size = here_;
        frame.whole_bytes = std::exchange(frame.bytes, 0);
    }

    void require_size(const Frame& frame) {
        if (frame.awaiting_size)
            report("CHUNK8", "is not followed by DRIVER_DEFINED_2", frame.awaiting_size);
    }

    void sent(const Row& row, const Frame& frame) {
        const Id id(row.frame, row.part);
        const auto encode = unsent_.lower_bound(id);
        if (encode == unsent_.end() || encode->first != id) {
            if (row.part == 0 ? frame.parts != 0 : row.part <= frame.highest_part)
                report("CHUNK5", "is reported twice for one encode");
            else
                report("CHUNK4", "has no ENCODE_COMPLETE before it");
            return;
        }
        if (reset_ && encode->second.index > *reset_) {
            report("CHUNK11", "follows a queue reset with no I-frame between");
            reset_.reset();
        }
        newest_sent_ = std::max(newest_sent_, encode->second.index);
        unsent_.erase(encode);
    }

    void marked(const Row& row, Frame& frame) {
        frame.superseded = false;
        if (row.event == EventType::DriverDefined1) {
            if (frame.slices != 0 && !frame.dropped)
                report("CHUNK8", "comes in the middle of a picture");
            frame.marked_intra = true;
            return;
        }
        const bool whole = std::exchange(frame.awaiting_size, std::nullopt).has_value();
        if (frame.dropped)
            return;
        if (!whole)
            report("CHUNK8", "does not follow the frame's last slice");
        else if (row.size_bytes != frame.whole_bytes)
            report("CHUNK8", fmt::format("gives {} bytes, but the slices have {}", row.size_bytes,
                                         frame.whole_bytes));
    }

    // Unfinished work breaks a rule only if later work has overtaken it.
    void check_unsent(const Place& encode) {
        const auto frame = frames_.all().find(encode.frame);
        if (encode.index < newest_sent_ && !frame->second.dropped)
            report("CHUNK5", "is neither sent nor dropped, though later chunks are sent", encode);
    }

    // Judges a frame that will not be seen again.
    void close(uint64_t number, const Frame& frame) {
        for (auto chunk = unsent_.lower_bound({number, 0});
             chunk != unsent_.end() && chunk->first.first == number; chunk = unsent_.erase(chunk))
            check_unsent(chunk->second);
        if (number >= newest_encoded_)
            return;
        require_size(frame);
        if (!frame.start || frame.dropped || frame.parts != 0)
            return;
        if (frame.slices != 0)
            report("CHUNK1", "begins a frame whose slices never end with part 0", frame.start);
        else
            report("CHUNK6", "begins a frame that is neither encoded nor dropped", frame.start);
    }

    // Runs at the end of the trace and at each gap.
    void check_open_work() {
        for (const auto& [number, frame] : frames_.all())
            close(number, frame);
        frames_ = {};
        converted_.clear();
        reset_.reset();
    }

    using Id = std::pair<uint64_t, uint32_t>;

    bool has_size_marks_ = false;
    Verdict verdict_;
    std::map<std::string_view, size_t> counts_;
    Place here_;
    uint64_t time_us_ = 0;
    std::optional<uint64_t> judged_from_ = 0;  // after a gap, the first frame seen from its start
    RecentFrames<Frame> frames_;
    std::set<Id> converted_;
    std::multimap<Id, Place> unsent_;  // the encodes, oldest first
    std::optional<uint64_t> newest_started_;
    uint64_t newest_encoded_ = 0;
    uint64_t newest_sent_ = 0;       // the row that encoded the newest sent chunk
    std::optional<uint64_t> reset_;  // the last queue reset, until an I-frame follows
};

}  // namespace

Result<Verdict> check(const Reader& read) {
    Checker checker;
    const auto facts = read([&](const Row& row, uint64_t line) { checker.add(row, line); });
    return facts.map([&](const Facts& found) { return checker.finish(found); });
}

std::string to_text(const Verdict& verdict) {
    std::string text;
    for (const Violation& violation : verdict.violations)
        text += fmt::format("line {}: {}: {}\n", violation.line, violation.rule, violation.message);
    if (verdict.total > verdict.violations.size())
        text += fmt::format("... and {} more\n", verdict.total - verdict.violations.size());
    if (verdict.gaps != 0)
        text +=
            fmt::format("Gaps (ROWS_LOST): {}; frames across them were not judged\n", verdict.gaps);
    if (verdict.unrelated != 0)
        text += fmt::format("Unrelated events that were passed over: {}\n", verdict.unrelated);
    if (verdict.total == 0)
        text += fmt::format("{} rows keep the chunk rules\n", verdict.rows);
    return text;
}

Result<> check_file(const std::string& path) {
    const auto verdict = check(from_file(path));
    if (!verdict)
        return fail(verdict.error());
    if (verdict->total != 0)
        return fail(to_text(*verdict));
    return {};
}

}  // namespace castport::trace
