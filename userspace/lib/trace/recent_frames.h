// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>

namespace castport::trace {

// The state of the frames that a trace has named most recently, by their numbers.
template <typename State>
class RecentFrames {
public:
    static constexpr size_t kMaxFrames = 4096;

    State& operator[](uint64_t number) {
        const auto [entry, is_new] = states_.try_emplace(number);
        if (is_new)
            order_.push_back(number);
        return entry->second;
    }

    // The picture on the screen may be encoded again at any time, so its frame is never removed.
    void set_shown(uint64_t number) { shown_ = number; }

    // Removes the oldest frame if there are too many, after passing it to `last_look`.
    template <typename Function>
    void trim(const Function& last_look) {
        while (order_.size() > kMaxFrames) {
            const uint64_t number = order_.front();
            order_.pop_front();
            if (number == shown_) {
                order_.push_back(number);
            } else {
                last_look(number, states_.at(number));
                states_.erase(number);
            }
        }
    }

    const std::map<uint64_t, State>& all() const { return states_; }

private:
    std::map<uint64_t, State> states_;
    std::deque<uint64_t> order_;
    std::optional<uint64_t> shown_;
};

}  // namespace castport::trace
