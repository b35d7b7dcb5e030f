// SPDX-License-Identifier: MIT
#pragma once

#include <ctime>
#include <string>

#include "userspace/lib/base/socket.h"
#include "userspace/programs/castport-sink/picture_assembler.h"

namespace castport::sink {

// Writes the received packets to a transport stream file and a packet capture. A file whose path is
// empty is not written.
class Recorder {
public:
    static Result<Recorder> create(const std::string& ts_path, const std::string& pcap_path);

    void add_datagram(const Datagram& datagram, const Endpoint& to);
    void add_payload(Bytes transport_packets);
    // Writes everything that has been added to the files.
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
