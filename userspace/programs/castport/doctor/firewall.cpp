// SPDX-License-Identifier: MIT
// The check of the firewall. ufw and firewalld are read through the rules that they have made.
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "userspace/lib/base/path.h"
#include "userspace/lib/base/text.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"
#include "userspace/programs/castport/doctor/ruleset.h"

namespace castport::doctor {
namespace {

constexpr uint16_t kDhcpServerPort = 67;

// Each tool's listing of the rules. The key is the command that changes those rules.
using Listings = std::map<std::string, std::string>;
using Rulesets = std::map<std::string, Ruleset>;

// Queries only the firewalls that the kernel has loaded, because a query would load the others.
Result<Listings> list_rules() {
    std::map<std::string, std::vector<std::string>> commands;
    if (!read_value("/proc/net/ip_tables_names").empty())
        commands["iptables-legacy"] = {"iptables-legacy-save"};
    if (exists("/sys/module/nf_tables") || !exists("/proc/modules")) {
        const bool has_iptables = !find_program("iptables-nft-save").empty();
        if (has_iptables)
            commands["iptables-nft"] = {"iptables-nft-save"};
        if (!has_iptables || !find_program("nft").empty())
            commands["nft"] = {"nft", "--json", "list", "ruleset"};
    }
    Listings listings;
    for (auto& [tool, command] : commands) {
        auto output = output_of(std::move(command));
        if (!output)
            return fail(output.error());
        listings[tool] = std::move(*output);
    }
    return listings;
}

Result<Rulesets> read_rules(const Listings& listings, const Packet& packet) {
    Rulesets rulesets;
    for (const auto& [tool, listing] : listings) {
        auto ruleset =
            tool == "nft" ? read_nftables(listing, packet) : read_iptables(listing, packet);
        if (!ruleset)
            return fail(ruleset.error());
        rulesets[tool] = std::move(*ruleset);
    }
    // nft lists iptables' chains too, but cannot show all that their rules test.
    for (const auto& [key, chain] : rulesets["iptables-nft"])
        rulesets["nft"].erase("ip " + key);
    return rulesets;
}

std::string remedy(const std::string& tool, const Ruleset& ruleset, const Chain& entry,
                   const Packet& packet) {
    if (entry.table == "inet firewalld")
        return fmt::format(
            "run `sudo firewall-cmd --permanent --add-port={}/{}` and `sudo "
            "firewall-cmd --reload`",
            packet.port, packet.protocol);
    const auto interface = [&](char wildcard) {
        return packet.interface.empty() ? fmt::format("p2p-{}", wildcard) : packet.interface;
    };
    if (ruleset.contains(entry.table + " ufw-user-input"))
        return fmt::format("run `sudo ufw allow in on {} to any port {} proto {}`", interface('+'),
                           packet.port, packet.protocol);
    if (tool == "nft")
        return fmt::format("run `sudo nft insert rule {} {} iifname '\"{}\"' {} dport {} accept`",
                           entry.table, entry.name, interface('*'), packet.protocol, packet.port);
    return fmt::format("run `sudo {} -t {} -I {} -i {} -p {} --dport {} -j ACCEPT`", tool,
                       entry.table, entry.name, interface('+'), packet.protocol, packet.port);
}

// The interface of the first default route, where a sink on the same network is likely to be.
std::string lan_interface() {
    const std::string routes = read_value("/proc/net/route");
    for (const std::string_view line : split(routes, "\n")) {
        const auto columns = split(line, "\t");
        if (columns.size() > 1 && columns[1] == "00000000")
            return std::string(columns[0]);
    }
    return {};
}

Finding describe(const Drop& drop, const Packet& packet, std::string remedy) {
    const bool direct = packet.interface.empty();
    return {drop.certain && direct ? Status::Failure : Status::Warning,
            fmt::format("{} {} {} {} from {}", drop.culprit, drop.certain ? "drops" : "may drop",
                        packet.protocol == "tcp" ? "TCP" : "UDP", packet.port,
                        direct ? "Wi-Fi Direct" : packet.interface),
            std::move(remedy)};
}

void merge(Finding& all, const Finding& one) {
    const char* separator = all.status == Status::Ok ? "" : ", and ";
    all.status = std::max(all.status, one.status);
    all.detail += separator + one.detail;
    all.remedy += separator + one.remedy;
}

// The packets that a sink must be able to send us.
std::vector<Packet> first_packets(const connection::LinkConfig& config) {
    std::vector<Packet> packets;
    if (config.use_direct)
        packets = {{"tcp", config.direct.rtsp_port}, {"udp", kDhcpServerPort}};
    if (std::string lan = lan_interface(); config.use_network && !lan.empty())
        packets.push_back({"tcp", config.network.rtsp_port, std::move(lan)});
    return packets;
}

}  // namespace

Finding check_firewall(const connection::LinkConfig& config) {
    if (config.direct.rtsp_port == 0)
        return warning("not checked: rtsp-port is 0, so each session has another port",
                       "set a fixed one if there is a firewall");
    if (geteuid() != 0)
        return needs_root("read the firewall's rules");
    const std::string ports =
        fmt::format("TCP {}{}", config.direct.rtsp_port,
                    config.use_direct ? fmt::format(" or UDP {}", kDhcpServerPort) : "");
    const auto unchecked = [&](const Error& error) {
        return warning("not checked: " + error.message,
                       error.code == ENOENT ? "install nftables and iptables"
                                            : "see for yourself that no rule closes " + ports);
    };
    const auto listings = list_rules();
    if (!listings)
        return unchecked(listings.error());

    Finding all;
    for (const Packet& packet : first_packets(config)) {
        const auto rulesets = read_rules(*listings, packet);
        if (!rulesets)
            return unchecked(rulesets.error());
        for (const auto& [tool, ruleset] : *rulesets) {
            if (const auto drop = find_drop(ruleset))
                merge(all, describe(*drop, packet, remedy(tool, ruleset, drop->entry, packet)));
        }
    }
    if (all.status != Status::Ok)
        return all;
    return ok("no rule closes " + ports);
}

}  // namespace castport::doctor
