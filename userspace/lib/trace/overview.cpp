// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/overview.h"

#include <algorithm>

namespace castport::trace {
namespace {

constexpr size_t kCloseUpFrames = 15;

std::optional<Overview::Lane> lane_of(EventType event) {
    if (event == EventType::DriverDefined1)
        return Overview::kIframes;
    if (event == EventType::Repeat)
        return Overview::kRepeats;
    if (event == EventType::FrameDropped)
        return Overview::kDrops;
    if (is_about_a_frame(event))
        return std::nullopt;
    return event >= EventType::ChunkReset ? Overview::kTrouble : Overview::kSession;
}

}  // namespace

void Overview::Column::add(const Column& later) {
    latency_us.add(later.latency_us);
    bytes += later.bytes;
    for (size_t lane = 0; lane < kLanes; ++lane) {
        if (lanes[lane].count == 0)
            lanes[lane].first = later.lanes[lane].first;
        lanes[lane].count += later.lanes[lane].count;
    }
}

void Overview::add(const Row& row, const std::optional<FrameTiming>& timing) {
    if (columns_.empty())
        begin_us_ = row.time_us;
    Column& column = column_at(row.time_us);
    column.bytes += bytes_sent(row);
    if (const auto lane = lane_of(row.event); lane && column.lanes[*lane].count++ == 0)
        column.lanes[*lane].first = row;
    if (timing) {
        column_at(timing->start_us).latency_us.add(timing->total_us());
        add_to_close_up(*timing);
    }
}

void Overview::widen() {
    std::vector<Column> wider((columns_.size() + 1) / 2);
    for (size_t i = 0; i < columns_.size(); ++i)
        wider[i / 2].add(columns_[i]);
    columns_ = std::move(wider);
    column_us_ *= 2;
}

Overview::Column& Overview::column_at(uint64_t time_us) {
    const uint64_t since_us = time_us - std::min(time_us, begin_us_);
    while (since_us / column_us_ >= kMaxColumns)
        widen();
    const size_t index = since_us / column_us_;
    if (index >= columns_.size())
        columns_.resize(index + 1);
    return columns_[index];
}

void Overview::add_to_close_up(const FrameTiming& timing) {
    if (timing.total_us() > slowest_us_) {
        slowest_us_ = timing.total_us();
        close_up_.assign(latest_.begin(), latest_.end());
    }
    if (close_up_.size() < kCloseUpFrames)
        close_up_.push_back(timing);
    latest_.push_back(timing);
    if (latest_.size() > kCloseUpFrames / 2)
        latest_.pop_front();
}

}  // namespace castport::trace
