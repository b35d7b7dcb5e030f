// SPDX-License-Identifier: MIT
#pragma once

#include <cstdio>
#include <functional>

#include "userspace/lib/base/socket.h"
#include "userspace/programs/castport-sink/picture_assembler.h"

namespace castport::sink {

// A TCP segment or a UDP datagram from a capture.
struct CapturedPacket {
    Time time;
    Endpoint from;
    Endpoint to;
    Bytes payload;
    bool cut = false;  // the capture kept only the start of the payload
    bool tcp = false;
    uint32_t sequence = 0;
    bool opens = false;   // SYN
    bool closes = false;  // FIN or RST
};

enum class CaptureEnd { Clean, Damaged };

// Reads a pcap or pcapng file, and closes it. Passes over everything but TCP and UDP on IPv4.
Result<CaptureEnd> read_capture(std::FILE* file,
                                const std::function<void(const CapturedPacket&)>& handle);

}  // namespace castport::sink
