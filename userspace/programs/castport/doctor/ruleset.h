// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"

// Simulates the path of a packet through a firewall's rules.
namespace castport::doctor {

// The first IPv4 packet from a sink. Its addresses are not known.
struct Packet {
    std::string protocol;  // "tcp" or "udp"
    uint16_t port = 0;
    std::string interface;  // empty for a Wi-Fi Direct group, whose interface does not exist yet

    int protocol_number() const { return protocol == "tcp" ? IPPROTO_TCP : IPPROTO_UDP; }
    // `wildcard`, at the end of `pattern`, stands for any ending.
    bool arrives_on(std::string_view pattern, char wildcard) const;
};

// With this order, std::min() is "and" and std::max() is "or".
enum class Match : uint8_t { No, Maybe, Yes };

inline Match match_if(bool condition) {
    return condition ? Match::Yes : Match::No;
}

inline Match opposite(Match match) {
    return match == Match::Maybe ? match : match_if(match == Match::No);
}

// A rule as it applies to one packet.
struct Rule {
    enum class Action : uint8_t { None, Accept, Drop, Jump, Goto, Return };

    Match match = Match::Yes;
    bool tests_port = false;
    Action action = Action::None;
    std::string target;  // a chain's key
    std::string label;   // tells the user which rule this is
};

struct Chain {
    std::string name;
    std::string table;
    bool hooked = false;  // every incoming packet starts here
    bool drops_by_policy = false;
    std::vector<Rule> rules;
};

// The key is the chain's table and name, as the firewall's own commands write them.
using Ruleset = std::map<std::string, Chain>;

// From the output of `nft --json list ruleset`.
Result<Ruleset> read_nftables(const std::string& json, const Packet& packet);
// From the output of iptables-save.
Ruleset read_iptables(const std::string& saved, const Packet& packet);

struct Drop {
    std::string culprit;  // a rule or a chain's policy
    Chain entry;          // the hooked chain that leads there
    bool certain = true;  // false if it depends on something unknown, such as the sink's address
};

// Prefers a drop that is certain.
std::optional<Drop> find_drop(const Ruleset& ruleset);

}  // namespace castport::doctor
