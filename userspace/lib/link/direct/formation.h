// SPDX-License-Identifier: MIT
#pragma once

#include <functional>

#include "userspace/lib/link/direct/pairings.h"
#include "userspace/lib/link/direct/radio.h"

// The steps that take a source from searching for a sink to being in a group with it.
namespace castport::link {

// Reports each peer that answers, until the deadline or until `seen` returns false.
Result<> search(Radio& radio, Deadline deadline, int cancel,
                const std::function<bool(const Peer&)>& seen);

class Formation {
public:
    Formation(Radio& radio, const DirectConfig& config, Prompter& prompter, int cancel)
        : radio_(radio), config_(config), prompter_(prompter), cancel_(cancel) {}

    // Returns a group that the sink has joined and that the radio has adopted.
    Result<Group> run(const std::string& address, const ConnectOptions& options);

    // If we own the group: whether the sink got its IP address in the EAPOL handshake.
    bool sink_has_address() const { return sink_has_address_; }

private:
    Result<> find(const std::string& address);
    Result<Group> resume(const Pairing& pairing);
    Result<Group> pair(bool with_pin);
    // Sends a provision discovery request, which tells the sink how we want to pair. Returns false
    // if the sink does not agree.
    Result<bool> discover_provision(bool with_pin);
    Result<std::string> obtain_pin();
    // Calls `retry` once in each `period` until the sink answers.
    Result<Group> await_group(std::chrono::seconds base_limit, std::chrono::seconds period = {},
                              const std::function<void()>& retry = {});
    void force_association();
    Result<> check_progress(const WpaEvent& event);
    Result<> await_sink(const Group& group);
    bool is_sink(const std::string& address) const;

    Radio& radio_;
    const DirectConfig& config_;
    Prompter& prompter_;
    int cancel_;
    Peer sink_;
    bool managed_ = false;  // whether NetworkManager manages the radio
    bool with_pin_ = false;
    bool owner_is_hidden_ = false;  // the owner has dropped its P2P element
    bool sink_has_address_ = false;
};

}  // namespace castport::link
