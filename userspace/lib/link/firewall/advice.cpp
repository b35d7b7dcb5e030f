// SPDX-License-Identifier: MIT
#include "userspace/lib/link/firewall/advice.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace castport::link::firewall {
namespace {

constexpr size_t kMaxRuleBytes = 200;
// What the files that Castport installs for ufw and firewalld allow.
constexpr std::array<Flow, 4> kShippedFlows{
    {kDhcpFlow, {Purpose::Rtsp, 7236}, {Purpose::Rtcp, 7237}, {Purpose::Input, 7239}}};

const char* protocol_of(const Flow& flow) {
    return flow.is_tcp() ? "tcp" : "udp";
}

const char* title_of(Purpose purpose) {
    constexpr std::array kTitles{"DHCP", "signalling", "RTSP", "the stream", "RTCP", "input"};
    return kTitles.at(static_cast<size_t>(purpose));
}

// wpa_supplicant's groups are called "p2p-wlan0-0", and iwd's "wlan0-p2p-cl0".
bool is_group(const std::string& interface) {
    return interface.find("p2p-") != std::string::npos;
}

// Matches this group's interface and those of all later groups.
std::string pattern_for(const std::string& interface, char wildcard) {
    return is_group(interface) ? interface.substr(0, interface.find("p2p-") + 4) + wildcard
                               : interface;
}

bool covered_by(const Block& block, std::initializer_list<const char*> files) {
    const auto is_shipped = [](const Flow& flow) {
        return std::ranges::any_of(kShippedFlows, [&](const Flow& shipped) {
            return shipped.purpose == flow.purpose && shipped.port == flow.port;
        });
    };
    return std::ranges::all_of(block.flows, is_shipped) &&
           std::ranges::any_of(files, [](const char* file) { return access(file, F_OK) == 0; });
}

using Commands = std::vector<std::string>;

Commands commands_for_firewalld(const Block& block, const std::string& interface,
                                const Rules& rules) {
    const bool shipped = covered_by(
        block, {"/usr/lib/firewalld/zones/castport.xml", "/etc/firewalld/zones/castport.xml"});
    const bool zone_is_loaded = rules.mention("IN_castport");
    if (shipped && is_group(interface) && !zone_is_loaded)
        return {"firewall-cmd --reload"};
    std::string command = "firewall-cmd --permanent";
    if (is_group(interface) && zone_is_loaded)
        command += " --zone=castport";
    if (shipped && !is_group(interface)) {
        command += " --add-service=castport";
    } else {
        for (const Flow& flow : block.flows)
            command += fmt::format(" --add-port={}/{}", flow.port, protocol_of(flow));
    }
    return {command, "firewall-cmd --reload"};
}

Commands commands_for_ufw(const Block& block, const std::string& interface) {
    // A new rule normally goes last, which would be after the user's rule that blocks us.
    const std::string start = fmt::format("ufw {}allow in on {} to any",
                                          block.culprit.chain == "ufw-user-input" ? "prepend " : "",
                                          pattern_for(interface, '+'));
    if (covered_by(block, {"/etc/ufw/applications.d/castport"}))
        return {start + (is_group(interface) ? " app Castport-Direct" : " app Castport")};
    Commands commands;
    for (const Flow& flow : block.flows)
        commands.push_back(fmt::format("{} port {} proto {}", start, flow.port, protocol_of(flow)));
    return commands;
}

Commands commands_for(const Block& block, const std::string& interface, const Rules& rules) {
    const Culprit& culprit = block.culprit;
    const bool in_input = culprit.tool != "nft" && culprit.chain == "INPUT";
    if (culprit.table == "inet firewalld" || (in_input && rules.mention("-j INPUT_ZONES")))
        return commands_for_firewalld(block, interface, rules);
    if (culprit.chain.starts_with("ufw-") ||
        (in_input && culprit.rule.empty() && rules.mention("-j ufw-before-input")))
        return commands_for_ufw(block, interface);
    Commands commands;
    for (const Flow& flow : block.flows) {
        commands.push_back(
            culprit.tool == "nft"
                ? fmt::format("nft insert rule {} {} iifname '\"{}\"' {} dport {} accept",
                              culprit.table, culprit.chain, pattern_for(interface, '*'),
                              protocol_of(flow), flow.port)
                : fmt::format("{} -t {} -I {} -i {} -p {} --dport {} -j ACCEPT", culprit.tool,
                              culprit.table, culprit.chain, pattern_for(interface, '+'),
                              protocol_of(flow), flow.port));
    }
    return commands;
}

std::string remedy_for(const Block& block, const std::string& interface, const Rules& rules) {
    // Castport gives no command that would make a hole in a kill switch.
    if (block.direction == Direction::Outgoing)
        return fmt::format(
            "if that is a VPN's kill switch, allow local networks in the VPN's settings, and "
            "otherwise allow outgoing traffic on {}",
            pattern_for(interface, '*'));
    if (block.culprit.tool.empty() || block.flows.front().purpose == Purpose::Signalling)
        return "allow that traffic on " + pattern_for(interface, '*');
    return fmt::format("run `sudo {}`",
                       fmt::join(commands_for(block, interface, rules), "` and `sudo "));
}

std::string describe(const Culprit& culprit) {
    if (culprit.tool.empty())
        return "a firewall rule that redirects or queues packets";
    if (culprit.rule.empty())
        return fmt::format("the policy of the firewall's chain {} {}", culprit.table,
                           culprit.chain);
    const std::string rule = culprit.rule.size() > kMaxRuleBytes
                                 ? culprit.rule.substr(0, kMaxRuleBytes) + "..."
                                 : culprit.rule;
    if (culprit.tool != "nft")
        return fmt::format("the {} rule `{}`", culprit.tool, rule);
    return fmt::format("the rule `{}` in the firewall's chain {} {}", rule, culprit.table,
                       culprit.chain);
}

// Points out rules that were written for an earlier group.
std::string note_on_names(const std::string& interface, const Rules& rules) {
    if (!is_group(interface))
        return {};
    const auto named =
        rules.numbered_names(interface.substr(0, interface.find_last_not_of("0123456789") + 1));
    if (named.empty() || std::ranges::count(named, interface) != 0)
        return {};
    return fmt::format(" (a rule names {}, but each group gets a new name)", named.front());
}

}  // namespace

Obstacle advise(const Block& block, const std::string& interface, const Rules& rules) {
    std::vector<std::string> flows;
    flows.reserve(block.flows.size());
    for (const Flow& flow : block.flows)
        flows.push_back(fmt::format("{} ({})", flow.to_string(), title_of(flow.purpose)));
    return {
        .cause = fmt::format("{} blocks {} {} on {}{}", describe(block.culprit),
                             block.direction == Direction::Incoming ? "incoming" : "outgoing",
                             fmt::join(flows, ", "), interface, note_on_names(interface, rules)),
        .remedy = remedy_for(block, interface, rules),
        .essential = std::ranges::any_of(block.flows, &Flow::is_essential)};
}

}  // namespace castport::link::firewall
