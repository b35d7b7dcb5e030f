// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "userspace/lib/session/sink.h"

namespace castport::daemon {

struct RememberedSink {
    connection::Sink sink;
    std::string target;     // the name or address by which it was last reached
    int64_t last_used = 0;  // in seconds since 1970, or 0 for never
    std::map<std::string, std::string> settings;  // from `castport set`, not checked
};

bool is_same_sink(const connection::Sink& a, const connection::Sink& b);

// The file "tvs" in the state folder: the sinks that have been connected, and their settings. A
// file that is damaged or too new is an error, and is never overwritten.
class SinkStore {
public:
    explicit SinkStore(std::string folder) : folder_(std::move(folder)) {}

    // The latest comes first. These two may be called from any thread.
    Result<std::vector<RememberedSink>> load() const;
    // The sink's settings that this release accepts. Empty if the file cannot be read.
    std::map<std::string, std::string> settings_of(const connection::Sink& sink) const;

    // Lets `change` edit the sink's entry, which becomes the first. The entry is added if need be.
    Result<> update(const connection::Sink& sink,
                    const std::function<void(RememberedSink&)>& change) const;
    Result<> erase(const connection::Sink& sink) const;

private:
    std::string path() const { return folder_ + "/tvs"; }
    Result<> save(const std::vector<RememberedSink>& sinks) const;

    std::string folder_;
};

}  // namespace castport::daemon
