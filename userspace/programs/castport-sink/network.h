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
    bool demand_pin = false;     // turns every source away, as a sink with a PIN turns ours
    std::string direct_address;  // published as the same sink's on Wi-Fi Direct
};

// The sink's side of Miracast over Infrastructure, for one session.
class NetworkCall {
public:
    using Report = std::function<void(std::string_view line)>;

    NetworkCall(NetworkOptions options, std::string name, Report report)
        : options_(std::move(options)), name_(std::move(name)), report_(std::move(report)) {}
    NetworkCall(const NetworkCall&) = delete;
    NetworkCall& operator=(const NetworkCall&) = delete;
    // Tells the source that the session is over.
    ~NetworkCall();

    // Waits for a source, and gives the connection to its RTSP port.
    Result<Fd> answer(int stop_fd);
    // After answer(): readable once its `stop_fd` is, or the source has stopped or gone.
    int stop_fd() const { return either_ ? either_->fd() : -1; }

private:
    Result<Fd> listen(int stop_fd);
    Result<Fd> call_back(link::Signalling& source, int stop_fd);

    NetworkOptions options_;
    std::string name_;
    Report report_;
    std::unique_ptr<link::mdns::Announcement> announcement_;
    std::optional<link::Signalling> source_;
    std::optional<wfd::mice::SourceId> source_id_;
    std::optional<AnyOf> either_;
};

}  // namespace castport::sink
