// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <string>

#include "userspace/programs/castport-sink/capture.h"

namespace castport::sink {

// One direction of a captured TCP connection.
class TcpStream {
public:
    // Returns the bytes that are now in order. At most `max_early_bytes` wait for a missing
    // segment.
    std::string add(const CapturedPacket& segment, size_t max_early_bytes);
    bool has_gap() const { return !early_.empty(); }

private:
    std::optional<uint32_t> first_;  // the sequence number of the first byte
    int64_t delivered_ = 0;
    std::map<int64_t, std::string> early_;  // by their offsets in the stream
    size_t early_bytes_ = 0;
};

}  // namespace castport::sink
