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
#include "userspace/lib/session/events.h"

namespace castport::connection {

struct LinkConfig {
    bool use_direct = true;
    bool use_network = true;
    link::DirectConfig direct;
    link::NetworkConfig network;
    std::chrono::milliseconds scan_time = std::chrono::seconds(8);
};

using Transports = std::map<link::TransportKind, std::unique_ptr<link::Transport>>;

// The real transports, including any that the configuration turns off. A new back end is chosen
// here.
Transports make_transports(const LinkConfig& config);

struct Scan {
    std::vector<Sink> sinks;
    std::vector<std::string> warnings;  // one for each transport that could not scan
};

// The sink that the user asks for, and how to reach it.
struct Target {
    std::string name_or_address;
    std::optional<link::TransportKind> transport;  // if unset, the same network is tried first
    link::ConnectOptions options;
    std::string known_name;  // the name that the sink at this address had in an earlier session
};

struct LinkedSink {
    Sink sink;
    link::TransportKind transport;
    std::unique_ptr<link::Link> link;
};

// Presents all the transports as one. Calls block and are cancelled as in link::Transport. Only
// forget() may be called while another call is running.
class TransportSet {
public:
    explicit TransportSet(const LinkConfig& config)
        : TransportSet(config, make_transports(config)) {}
    TransportSet(LinkConfig config, Transports transports)
        : config_(std::move(config)), transports_(std::move(transports)) {}

    // Fails only if no transport can scan. A duration of 0 means the configured scan time.
    Result<Scan> scan(std::chrono::milliseconds duration, const Listener& listener, int cancel);

    // Scans for a name. An address is accepted without a scan.
    Result<Sink> find(const Target& target, const Listener& listener, int cancel);

    Result<LinkedSink> connect(Sink sink, const Target& target, link::Prompter& prompter,
                               int cancel);

    // Undoes what a crashed process left behind on the transports that are turned on.
    Result<> recover();

    // Deletes the pairing with a sink, even if the sink's transport is turned off.
    Result<Sink> forget(const std::string& name_or_address);

private:
    // Returns whether the sinks found so far include the wanted sink.
    using Satisfied = std::function<bool(const std::vector<Sink>&)>;

    bool enabled(link::TransportKind kind) const;
    Result<Scan> search(std::optional<link::TransportKind> only, std::chrono::milliseconds duration,
                        const Satisfied& satisfied, int cancel);
    Result<LinkedSink> connect_by(link::TransportKind kind, const Sink& sink, const Target& target,
                                  link::Prompter& prompter, int cancel);

    LinkConfig config_;
    Transports transports_;
};

}  // namespace castport::connection
