// SPDX-License-Identifier: MIT
// Reads what iptables-save prints.
#include <fmt/core.h>
#include <glib.h>

#include <algorithm>
#include <span>

#include "userspace/lib/base/text.h"
#include "userspace/programs/castport/doctor/ruleset.h"

namespace castport::doctor {
namespace {

bool lists_port(std::string_view list, uint16_t port) {
    return std::ranges::any_of(split(list, ","), [&](std::string_view item) {
        const auto ends = split(item, ":");
        return !ends.empty() && parse_number<uint16_t>(ends.front()).value_or(0) <= port &&
               port <= parse_number<uint16_t>(ends.back()).value_or(0);
    });
}

Match test(std::string_view option, std::string_view value, const Packet& packet) {
    if (option == "-p")
        return match_if(value == packet.protocol ||
                        parse_number<int>(value) == packet.protocol_number());
    if (option == "--dport" || option == "--dports")
        return match_if(lists_port(value, packet.port));
    if (option == "-i")
        return match_if(packet.arrives_on(value, '+'));
    if (option == "--ctstate" || option == "--state")
        return match_if(std::ranges::count(split(value, ","), "NEW") != 0);
    // A sink opens TCP to our own address, but broadcasts its DHCP request.
    if (option == "--dst-type")
        return match_if(std::ranges::count(split(value, ","),
                                           packet.protocol == "tcp" ? "LOCAL" : "BROADCAST") != 0);
    if (option == "-m" || option == "--comment" || option.starts_with("--limit"))
        return Match::Yes;
    return Match::Maybe;
}

Rule::Action action_of(std::string_view option, std::string_view target) {
    using enum Rule::Action;
    if (target == "ACCEPT")
        return Accept;
    if (target == "DROP" || target == "REJECT")
        return Drop;
    if (target == "RETURN")
        return Return;
    // A target like LOG is a jump to no chain, which does nothing.
    return option == "-g" ? Goto : Jump;
}

// `words` are those after "-A CHAIN".
Rule read_rule(std::span<char*> words, const std::string& table, const Packet& packet) {
    Rule rule;
    for (size_t i = 0; i + 1 < words.size(); ++i) {
        const std::string_view option = words[i];
        const std::string_view value = words[i + 1];
        if (!option.starts_with('-'))
            continue;
        if (option == "-j" || option == "-g") {
            rule.action = action_of(option, value);
            rule.target = fmt::format("{} {}", table, value);
            break;
        }
        const Match match = test(option, value, packet);
        const bool negated = i > 0 && std::string_view(words[i - 1]) == "!";
        rule.match = std::min(rule.match, negated ? opposite(match) : match);
        rule.tests_port |= option.starts_with("--dport");
        if (option == "--comment")
            ++i;
    }
    return rule;
}

}  // namespace

Ruleset read_iptables(const std::string& saved, const Packet& packet) {
    Ruleset ruleset;
    std::string table;
    for (const std::string_view line : split(saved, "\n")) {
        g_auto(GStrv) argv = nullptr;
        int count = 0;
        if (!g_shell_parse_argv(std::string(line).c_str(), &count, &argv, nullptr))
            continue;
        const std::span<char*> words(argv, count);
        if (line.starts_with('*')) {
            table = line.substr(1);
        } else if (line.starts_with(':') && words.size() >= 2) {
            const std::string name = words[0] + 1;
            ruleset[fmt::format("{} {}", table, name)] = {
                .name = name,
                .table = table,
                .hooked = name == "INPUT" || name == "PREROUTING",
                .drops_by_policy = std::string_view(words[1]) == "DROP"};
        } else if (line.starts_with("-A ") && words.size() >= 2) {
            Rule rule = read_rule(words.subspan(2), table, packet);
            rule.label = fmt::format("the rule `{}`", line);
            ruleset[fmt::format("{} {}", table, words[1])].rules.push_back(std::move(rule));
        }
    }
    return ruleset;
}

}  // namespace castport::doctor
