// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "userspace/lib/link/network/mdns.h"
#include "userspace/lib/link/network/signalling.h"

namespace castport::sink {

struct NetworkOptions {
    std::string address;  // to listen on
    bool publish = false;
    bool demand_pin = false;     // refuse every source, like a sink that requires a PIN
    std::string direct_address;  // the Wi-Fi Direct address to announce
};

// The sink's side of Miracast over Infrastructure, for one session.
class NetworkSink {
public:
    using Report = std::function<void(std::string_view line)>;

    NetworkSink(NetworkOptions options, std::string name, Report report)
        : options_(std::move(options)), name_(std::move(name)), report_(std::move(report)) {}
    NetworkSink(const NetworkSink&) = delete;
    NetworkSink& operator=(const NetworkSink&) = delete;
    // Tells the source that the session is over.
    ~NetworkSink();

    // Waits for a source, and returns the connection to its RTSP port.
    Result<Fd> answer(int stop_fd);
    // Valid after answer(). Readable once the `stop_fd` given to answer() is readable, or the
    // source has stopped or disconnected.
    int stop_fd() const { return stop_or_source_ ? stop_or_source_->fd() : -1; }

private:
    Result<Fd> listen(int stop_fd);
    Result<Fd> connect_back(link::Signalling& source, int stop_fd);

    NetworkOptions options_;
    std::string name_;
    Report report_;
    std::unique_ptr<link::mdns::Announcement> announcement_;
    std::optional<link::Signalling> source_;
    std::optional<wfd::mice::SourceId> source_id_;
    std::optional<AnyOf> stop_or_source_;
};

}  // namespace castport::sink
