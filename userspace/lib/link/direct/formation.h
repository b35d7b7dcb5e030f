// SPDX-License-Identifier: MIT
#pragma once

#include <functional>

#include "userspace/lib/link/direct/pairings.h"
#include "userspace/lib/link/direct/search.h"

// The steps that take a source from searching for a sink to being in a group with it.
namespace castport::link {

class Formation {
public:
    Formation(Radio& radio, const DirectConfig& config, Prompter& prompter, int cancel)
        : radio_(radio), config_(config), prompter_(prompter), cancel_(cancel) {}

    // Returns a group that the sink has joined and that the radio has adopted.
    Result<Group> run(const std::string& address, const ConnectOptions& options);

    // If we own the group: whether the sink got its IP address in the EAPOL handshake.
    // True if that is not known.
    bool sink_has_address() const { return sink_has_address_; }
    // Empty unless the group and the station are on different channels.
    const std::string& channel_warning() const { return channel_warning_; }

private:
    Result<> find(const std::string& address);
    // Calls `attempt` with the station's frequency, and again with 0 if that channel does not work.
    Result<Group> on_best_channel(const std::function<Result<Group>(int frequency_mhz)>& attempt);
    Result<Group> resume(const Pairing& pairing, int frequency_mhz);
    Result<Group> pair(bool with_pin);
    Result<Group> request_pairing(const std::string& pin, int frequency_mhz);
    void remember(std::optional<Pairing> pairing);
    // Sends a provision discovery request, which tells the sink how we want to pair.
    enum class Provision : uint8_t { Agreed, Refused, Unanswered };
    Result<Provision> discover_provision(bool with_pin);
    Result<> send_when_free(const std::function<Result<>()>& request);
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
    int group_mhz_ = 0;  // the channel of the sink's own group
    std::string channel_warning_;
    bool with_pin_ = false;
    bool owner_is_hidden_ = false;  // the owner has dropped its P2P element
    bool sink_has_address_ = false;
};

}  // namespace castport::link
