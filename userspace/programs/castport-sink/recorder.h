// SPDX-License-Identifier: MIT
#pragma once

#include <ctime>
#include <string>

#include "userspace/lib/base/socket.h"
#include "userspace/programs/castport-sink/stream.h"

namespace castport::sink {

// Writes what arrives to a transport stream and a packet capture. An empty path leaves one out.
class Recorder {
public:
    static Result<Recorder> create(const std::string& ts_path, const std::string& pcap_path);

    void add_datagram(const Datagram& datagram, const Endpoint& to);
    void add_payload(Bytes transport_packets);
    // What was added is in the files after this.
    Result<> flush();
    // Shortens the transport stream, unless it goes to a pipe or a device.
    Result<> cut(uint64_t bytes);

private:
    struct File {
        std::string path;
        Fd fd;
        std::string unwritten;
    };
    File ts_;
    File pcap_;
};

}  // namespace castport::sink
