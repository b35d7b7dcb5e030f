// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/link/netlink.h"

// Copying a firewall's rules with its own tools. ufw and firewalld are copied through the rules
// that they have made. Nothing here knows what a rule means.
namespace castport::link::firewall {

// The IPv4 rules of the calling thread's network namespace.
struct Rules {
    static Result<Rules> read(int cancel);

    bool mention(std::string_view text) const;
    // Whether the listing for nft has this word.
    bool nft_names(const std::string& name) const;
    // The distinct words that consist of `prefix` and a number.
    std::vector<std::string> numbered_names(const std::string& prefix) const;

    // By the command that changes them: nft, iptables-nft or iptables-legacy. None is empty.
    std::map<std::string, std::string> listings;
    std::string ip_sets;
};

// What dropped a packet. All is empty if that is unknown.
struct Culprit {
    std::string tool;   // a key of Rules::listings
    std::string table;  // for nft, with its family
    std::string chain;
    std::string rule;  // as the tool lists it, or empty for the chain's policy

    bool operator==(const Culprit&) const = default;
};

// A copy of the rules in the calling thread's network namespace, which must be a scratch one.
class RulesCopy {
public:
    static Result<RulesCopy> load(const Rules& rules, int cancel);

    // What has dropped or rejected a packet since the last call.
    std::optional<Culprit> find_drop();

private:
    RulesCopy(const Rules& rules, int cancel) : rules_(&rules), cancel_(cancel) {}
    Result<> load_nft(const std::string& listing);
    std::optional<Culprit> read_trace();
    std::optional<Culprit> read_counters(const std::string& tool);
    std::string nft_rule(const Culprit& place, uint64_t handle) const;

    const Rules* rules_;
    int cancel_;
    NetlinkPtr<nl_sock> trace_;
    std::map<std::string, std::map<size_t, uint64_t>> packets_;  // by tool and line
};

}  // namespace castport::link::firewall
