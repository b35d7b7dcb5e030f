// SPDX-License-Identifier: MIT
#include "userspace/lib/link/firewall/rules.h"

#include <arpa/inet.h>
#include <endian.h>
#include <fmt/format.h>
#include <glib.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "userspace/lib/base/child.h"
#include "userspace/lib/base/path.h"
#include "userspace/lib/base/text.h"

namespace castport::link::firewall {
namespace {

constexpr int kTraceBufferBytes = 4 << 20;
// Makes the kernel report each rule that a packet of ours matches.
constexpr std::string_view kTracingTable = R"(table ip castport_trace {
    chain incoming {
        type filter hook prerouting priority -2147483647
        ip protocol { tcp, udp } meta nftrace set 1
    }
    chain outgoing {
        type filter hook output priority -2147483647
        ip protocol { tcp, udp } meta nftrace set 1
    }
}
)";

bool has_text(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

// Whether iptables-nft lists the whole of the table "ip NAME". nft lists such a table too, but not
// in a form that can always be loaded again.
bool iptables_lists(std::string_view saved, std::string_view name) {
    return has_text(saved, fmt::format("\n*{}\n", name)) &&
           !has_text(saved, fmt::format("# Table `{}'", name));
}

// Keeps the tables of iptables-save's output that iptables_lists().
std::string select_iptables(std::string_view saved) {
    std::string selected;
    bool keep = false;
    for (const std::string_view line : split(saved, "\n")) {
        if (line.starts_with('*'))
            keep = iptables_lists(saved, line.substr(1));
        if (keep && !line.starts_with('#'))
            (selected += line) += '\n';
    }
    return selected;
}

// Keeps the tables of nft's listing that see IPv4 packets and that iptables-nft does not list.
std::string select_nft(std::string_view listing, std::string_view iptables_saved) {
    std::string selected;
    bool keep = false;
    for (std::string_view line : split(listing, "\n")) {
        if (line.starts_with("table ")) {
            const auto words = split(line, " ");
            keep = words.size() > 2 &&
                   (words[1] == "inet" ||
                    (words[1] == "ip" && !iptables_lists(iptables_saved, words[2])));
        }
        // A table with an owner would disappear with the nft that loads it.
        if (line.starts_with("flags ") && has_text(line, "owner"))
            line = has_text(line, "dormant") ? "flags dormant" : "";
        if (keep)
            (selected += line) += '\n';
    }
    return selected;
}

struct TracedDrop {
    Culprit place;
    std::optional<uint64_t> handle;  // none for a policy
};

std::optional<TracedDrop> parse_trace(nlmsghdr* message) {
    const auto find = [&](int type) { return nlmsg_find_attr(message, sizeof(nfgenmsg), type); };
    const nlattr* verdict = find(NFTA_TRACE_POLICY);
    const bool by_policy = verdict != nullptr;
    if (const nlattr* nest = find(NFTA_TRACE_VERDICT); nest != nullptr && !by_policy)
        verdict = nla_find(static_cast<nlattr*>(nla_data(nest)), nla_len(nest), NFTA_VERDICT_CODE);
    const nlattr* table = find(NFTA_TRACE_TABLE);
    const nlattr* chain = find(NFTA_TRACE_CHAIN);
    if (verdict == nullptr || (ntohl(nla_get_u32(verdict)) & NF_VERDICT_MASK) != NF_DROP ||
        static_cast<int32_t>(ntohl(nla_get_u32(verdict))) < 0 || table == nullptr ||
        chain == nullptr)
        return std::nullopt;
    const bool is_inet = static_cast<nfgenmsg*>(nlmsg_data(message))->nfgen_family == NFPROTO_INET;
    TracedDrop drop{{"nft", fmt::format("{} {}", is_inet ? "inet" : "ip", nla_get_string(table)),
                     nla_get_string(chain)}};
    if (const nlattr* handle = find(NFTA_TRACE_RULE_HANDLE); handle != nullptr && !by_policy)
        drop.handle = be64toh(nla_get_u64(handle));
    return drop;
}

}  // namespace

// Queries only the firewalls that the kernel has loaded, because a query would load the others.
Result<Rules> Rules::read(int cancel) {
    std::vector<std::vector<std::string>> commands;
    if (!read_file("/proc/net/ip_tables_names", 4096).value_or("").empty())
        commands.push_back({"iptables-legacy-save"});
    if (access("/sys/module/nf_tables", F_OK) == 0 || access("/proc/modules", F_OK) != 0) {
        const bool has_iptables = !find_program("iptables-nft-save").empty();
        if (has_iptables)
            commands.push_back({"iptables-nft-save"});
        if (!has_iptables || !find_program("nft").empty())
            commands.push_back({"nft", "--stateless", "list", "ruleset"});
    }
    std::map<std::string, std::string> outputs;
    for (const auto& command : commands) {
        auto output = output_of(command, {}, cancel);
        if (!output)
            return fail(output.error());
        outputs[command.front()] = std::move(*output);
    }
    Rules rules;
    rules.listings = {{"iptables-legacy", select_iptables(outputs["iptables-legacy-save"])},
                      {"iptables-nft", select_iptables(outputs["iptables-nft-save"])},
                      {"nft", select_nft(outputs["nft"], outputs["iptables-nft-save"])}};
    std::erase_if(rules.listings, [](const auto& entry) { return entry.second.empty(); });
    if (rules.mention(" --match-set ") || rules.mention(" -j SET ")) {
        auto sets = output_of({"ipset", "save"}, {}, cancel);
        if (!sets)
            return fail(sets.error());
        rules.ip_sets = std::move(*sets);
    }
    return rules;
}

bool Rules::mention(std::string_view text) const {
    return std::ranges::any_of(listings,
                               [&](const auto& entry) { return has_text(entry.second, text); });
}

bool Rules::nft_names(const std::string& name) const {
    const auto listing = listings.find("nft");
    return listing != listings.end() &&
           std::ranges::count(split(listing->second, " \n\",;"), name) != 0;
}

std::vector<std::string> Rules::numbered_names(const std::string& prefix) const {
    std::set<std::string> names;
    for (const auto& [tool, listing] : listings) {
        for (const std::string_view word : split(listing, " \n\",")) {
            if (word.starts_with(prefix) && parse_number<unsigned>(word.substr(prefix.size())))
                names.emplace(word);
        }
    }
    return {names.begin(), names.end()};
}

Result<RulesCopy> RulesCopy::load(const Rules& rules, int cancel) {
    RulesCopy copy(rules, cancel);
    const auto restore = [&](std::vector<std::string> command, const std::string& listing) {
        return output_of(std::move(command), listing, cancel).map([](const std::string&) {});
    };
    Result<> loaded =
        rules.ip_sets.empty() ? Result<>() : restore({"ipset", "restore"}, rules.ip_sets);
    for (const auto& [tool, listing] : rules.listings) {
        if (loaded)
            loaded = tool == "nft" ? copy.load_nft(listing) : restore({tool + "-restore"}, listing);
    }
    if (!loaded)
        return fail("the rules cannot be copied: " + loaded.error().message, loaded.error().code);
    return copy;
}

Result<> RulesCopy::load_nft(const std::string& listing) {
    const auto loaded =
        output_of({"nft", "--file", "-"}, listing + std::string(kTracingTable), cancel_);
    if (!loaded)
        return fail(loaded.error());
    trace_ = open_netlink(NETLINK_NETFILTER);
    if (!trace_ || nl_socket_add_membership(trace_.get(), NFNLGRP_NFTRACE) < 0 ||
        nl_socket_set_nonblocking(trace_.get()) < 0)
        return fail("cannot trace nftables", EIO);
    setsockopt(nl_socket_get_fd(trace_.get()), SOL_SOCKET, SO_RCVBUFFORCE, &kTraceBufferBytes,
               sizeof kTraceBufferBytes);
    return {};
}

// Every source is read, so that the next call does not find this packet again.
std::optional<Culprit> RulesCopy::find_drop() {
    std::optional<Culprit> first;
    for (const auto& [tool, listing] : rules_->listings) {
        auto found = tool == "nft" ? read_trace() : read_counters(tool);
        if (!first)
            first = std::move(found);
    }
    return first;
}

std::optional<Culprit> RulesCopy::read_trace() {
    std::optional<TracedDrop> first;
    for (;;) {
        sockaddr_nl from{};
        g_autofree unsigned char* bytes = nullptr;
        int size = nl_recv(trace_.get(), &from, &bytes, nullptr);
        if (size <= 0)
            break;
        for (auto* message = reinterpret_cast<nlmsghdr*>(bytes);
             !first && nlmsg_ok(message, size) != 0; message = nlmsg_next(message, &size))
            first = parse_trace(message);
    }
    if (!first)
        return std::nullopt;
    if (first->handle)
        first->place.rule = nft_rule(first->place, *first->handle);
    return first->place;
}

// The handles of the copy differ from the machine's, so only the rule's text is of use.
std::string RulesCopy::nft_rule(const Culprit& place, uint64_t handle) const {
    const std::string listing =
        output_of({"nft", "--handle", "--stateless", "list", "ruleset"}, {}, cancel_).value_or("");
    const std::string ending = fmt::format(" # handle {}", handle);
    bool in_table = false;
    for (const std::string_view line : split(listing, "\n")) {
        if (line.starts_with("table "))
            in_table = line.starts_with(fmt::format("table {} {{", place.table));
        else if (in_table && line.ends_with(ending))
            return std::string(line.substr(0, line.size() - ending.size()));
    }
    return "...";
}

// Rules are listed as "[PACKETS:BYTES] -A CHAIN ...", and policies as ":CHAIN DROP
// [PACKETS:BYTES]".
std::optional<Culprit> RulesCopy::read_counters(const std::string& tool) {
    const std::string saved = output_of({tool + "-save", "--counters"}, {}, cancel_).value_or("");
    std::optional<Culprit> first;
    std::string table;
    size_t number = 0;
    for (const std::string_view line : split(saved, "\n")) {
        if (line.starts_with('*'))
            table = line.substr(1);
        const auto words = split(line, " ");
        const bool is_policy = line.starts_with(':') && words.size() == 3 && words[1] == "DROP";
        const bool is_rule = line.starts_with('[') && words.size() > 2 &&
                             (line.ends_with(" -j DROP") || has_text(line, " -j REJECT"));
        if (!is_policy && !is_rule)
            continue;
        const auto counters = split(words[is_policy ? 2 : 0], "[:]");
        const uint64_t packets =
            counters.empty() ? 0 : parse_number<uint64_t>(counters[0]).value_or(0);
        if (std::exchange(packets_[tool][number++], packets) == packets || first)
            continue;
        first = is_policy ? Culprit{tool, table, std::string(words[0].substr(1))}
                          : Culprit{tool, table, std::string(words[2]),
                                    std::string(line.substr(words[0].size() + 1))};
    }
    return first;
}

}  // namespace castport::link::firewall
