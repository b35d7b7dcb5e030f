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
    std::vector<Sink> left_out;         // announcements that may be imitations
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
// paired_sinks() and forget() may be called while another call is running.
class TransportSet {
public:
    explicit TransportSet(const LinkConfig& config)
        : TransportSet(config, make_transports(config)) {}
    TransportSet(LinkConfig config, Transports transports)
        : config_(std::move(config)), transports_(std::move(transports)) {}

    // Fails only if no transport can scan. A duration of 0 means the configured scan time.
    Result<Scan> scan(std::chrono::milliseconds duration, const Listener& listener, int cancel);

    // Scans for a name, and stops as soon as it sees a paired sink that the name fits. An address
    // is accepted without a scan.
    Result<Sink> find(const Target& target, const Listener& listener, int cancel);

    // Unless the target names a transport, Wi-Fi Direct is tried if the same network fails or is
    // not private.
    Result<LinkedSink> connect(Sink sink, const Target& target, link::Prompter& prompter,
                               int cancel);

    // Undoes what a crashed process left behind on the transports that are turned on.
    Result<> recover();

    Result<std::vector<Sink>> paired_sinks() const { return list_pairings().map(merge); }
    // Deletes the pairing with a sink, even if the sink's transport is turned off.
    Result<Sink> forget(const std::string& name_or_address);

private:
    // When a search may end, given what it has found so far.
    enum class Finish : uint8_t { AtTheTimeLimit, AfterSettling, Now };
    struct Search {
        std::optional<link::TransportKind> only;
        std::chrono::milliseconds duration;
        std::function<Finish(const Scan&)> on_update;
        // Whatever uses one of these sinks' names on the network, without its address, is left out.
        std::vector<Sink> protected_sinks;
    };

    bool enabled(link::TransportKind kind) const;
    Result<std::vector<link::Sink>> list_pairings() const;
    Result<Scan> search(const Search& request, int cancel);
    Result<std::string> find_direct_address(const Sink& sink, int cancel);
    Result<LinkedSink> connect_over_network(const Sink& sink, const Target& target,
                                            link::Prompter& prompter, int cancel);
    Result<LinkedSink> connect_by(link::TransportKind kind, const Sink& sink, const Target& target,
                                  link::Prompter& prompter, int cancel);

    LinkConfig config_;
    Transports transports_;
};

}  // namespace castport::connection
