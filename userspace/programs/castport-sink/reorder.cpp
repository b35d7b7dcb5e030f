// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/reorder.h"

namespace castport::sink {

void Reorder::add(const RtpPacket& packet, Time now) {
    const int64_t next = next_.value_or(packet.sequence);
    const auto ahead = static_cast<int16_t>(packet.sequence - next);
    if (ahead < 0)
        return;
    next_ = next;
    held_.emplace(next + ahead, Held{packet, {packet.payload.begin(), packet.payload.end()}, now});
    while (!held_.empty() && (held_.begin()->first == next_ || held_.size() > kMaxHeld))
        deliver_first();
}

void Reorder::advance(Time now) {
    while (!held_.empty() && (held_.begin()->first == next_ || deadline() <= now))
        deliver_first();
}

std::optional<Time> Reorder::deadline() const {
    if (held_.empty())
        return std::nullopt;
    return held_.begin()->second.arrival + kMaxWait;
}

void Reorder::deliver_first() {
    const auto first = held_.extract(held_.begin());
    next_ = first.key() + 1;
    RtpPacket packet = first.mapped().packet;
    packet.payload = first.mapped().payload;
    deliver_(packet);
}

}  // namespace castport::sink
