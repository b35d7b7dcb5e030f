// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "userspace/lib/link/direct/direct.h"
#include "userspace/lib/link/network/network.h"
#include "userspace/lib/session/sink.h"

namespace castport::connection {

struct LinkConfig {
    bool use_direct = true;
    bool use_network = true;
    link::DirectConfig direct;
    link::NetworkConfig network;
    std::chrono::milliseconds scan_time = std::chrono::seconds(8);
};

struct Scan {
    std::vector<Sink> sinks;
    std::vector<std::string> warnings;  // why a way could not be searched
};

// Whom the user asks for, and how.
struct Target {
    std::string name_or_address;
    std::optional<link::TransportKind> transport;  // none: the same network first
    link::ConnectOptions options;
    std::string known_name;  // of the sink at that address, from an earlier session
};

// Hears of the sinks so far, whenever they change.
using SinksChanged = std::function<void(const std::vector<Sink>&)>;

struct Reached {
    Sink sink;
    link::TransportKind way;
    std::unique_ptr<link::Link> link;
};

// All the ways to reach sinks, as one. Calls block and are cancelled as a link::Transport's are,
// and call back on the caller's thread. One call at a time.
class TransportSet {
public:
    using Transports = std::map<link::TransportKind, std::unique_ptr<link::Transport>>;

    explicit TransportSet(const LinkConfig& config);
    TransportSet(Transports transports, std::chrono::milliseconds scan_time)
        : transports_(std::move(transports)), scan_time_(scan_time) {}

    // Fails only where no way works. A duration of 0 means the configured one.
    Result<Scan> scan(std::chrono::milliseconds duration, const SinksChanged& changed, int cancel);

    // An address is taken at its word, with no scan.
    Result<Sink> find(const Target& target, const SinksChanged& changed, int cancel);

    Result<Reached> connect(Sink sink, const Target& target, link::Prompter& prompter, int cancel);

private:
    // Says whether the sinks so far hold what is looked for.
    using Satisfied = std::function<bool(const std::vector<Sink>&)>;

    Result<Scan> search(std::optional<link::TransportKind> only, std::chrono::milliseconds duration,
                        const Satisfied& satisfied, int cancel);
    Result<Reached> connect_by(link::TransportKind way, const Sink& sink, const Target& target,
                               link::Prompter& prompter, int cancel);

    Transports transports_;
    std::chrono::milliseconds scan_time_;
};

}  // namespace castport::connection
