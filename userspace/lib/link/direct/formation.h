// SPDX-License-Identifier: MIT
#pragma once

#include <functional>

#include "userspace/lib/link/direct/pairings.h"
#include "userspace/lib/link/direct/radio.h"

// A source's steps from a search to a group.
namespace castport::link {

// Reports each peer that answers, until the deadline or until `seen` returns false.
Result<> search(Radio& radio, Deadline deadline, int cancel,
                const std::function<bool(const Peer&)>& seen);

class Formation {
public:
    Formation(Radio& radio, const DirectConfig& config, Prompter& prompter, int cancel)
        : radio_(radio), config_(config), prompter_(prompter), cancel_(cancel) {}

    // Ends with a group that the radio has adopted and that the sink is in.
    Result<Group> run(const std::string& address, const ConnectOptions& options);

    // For an owner: whether the sink got its address in the handshake.
    bool sink_has_address() const { return sink_has_address_; }

private:
    Result<> find(const std::string& address);
    Result<Group> resume(const Pairing& pairing);
    Result<Group> pair(bool with_pin);
    // Tells the sink how we mean to pair. False where it does not agree.
    Result<bool> propose(bool with_pin);
    Result<std::string> obtain_pin();
    // `nudge` is called once a period while the sink has not answered.
    Result<Group> await_group(std::chrono::seconds usual_limit, std::chrono::seconds period = {},
                              const std::function<void()>& nudge = {});
    void help_join();
    Result<> check_progress(const WpaEvent& event);
    Result<> await_sink(const Group& group);
    bool is_sink(const std::string& address) const;

    Radio& radio_;
    const DirectConfig& config_;
    Prompter& prompter_;
    int cancel_;
    Peer sink_;
    bool managed_ = false;  // by NetworkManager
    bool with_pin_ = false;
    bool unheard_ = false;  // the owner has dropped its P2P element
    bool sink_has_address_ = false;
};

}  // namespace castport::link
