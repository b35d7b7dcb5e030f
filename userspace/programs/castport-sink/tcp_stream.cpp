// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/tcp_stream.h"

namespace castport::sink {

std::string TcpStream::add(const CapturedPacket& segment, size_t max_early_bytes) {
    const uint32_t sequence = segment.sequence + (segment.opens ? 1 : 0);
    first_ = first_.value_or(sequence);
    const auto ahead = static_cast<int32_t>(sequence - *first_ - static_cast<uint32_t>(delivered_));
    if (segment.payload.empty() ||
        (ahead > 0 && early_bytes_ + segment.payload.size() > max_early_bytes))
        return {};
    // A retransmission may be longer than the original.
    if (std::string& held = early_[delivered_ + ahead]; held.size() < segment.payload.size()) {
        early_bytes_ += segment.payload.size() - held.size();
        held.assign(segment.payload.begin(), segment.payload.end());
    }
    std::string bytes;
    for (; !early_.empty() && early_.begin()->first <= delivered_; early_.erase(early_.begin())) {
        const auto& [offset, held] = *early_.begin();
        early_bytes_ -= held.size();
        if (const int64_t end = offset + std::ssize(held); end > delivered_) {
            bytes.append(held, delivered_ - offset);
            delivered_ = end;
        }
    }
    return bytes;
}

}  // namespace castport::sink
