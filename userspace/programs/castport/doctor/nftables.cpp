// SPDX-License-Identifier: MIT
// Reads the format of libnftables-json(5).
#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "userspace/programs/castport/doctor/ruleset.h"

namespace castport::doctor {
namespace {

using Json = nlohmann::json;

std::string text(const Json& object, const char* key) {
    return object.value(key, "");
}

std::string table_of(const Json& object) {
    return text(object, "family") + " " + text(object, "table");
}

// Like "tcp dport" or "ct state". Empty for anything more involved.
std::string field_name(const Json& expression) {
    if (expression.contains("payload"))
        return text(expression["payload"], "protocol") + " " + text(expression["payload"], "field");
    for (const char* kind : {"meta", "ct"}) {
        if (expression.contains(kind))
            return kind + (" " + text(expression[kind], "key"));
    }
    return {};
}

class Reader {
public:
    explicit Reader(const Packet& packet) : packet_(packet) {}

    Ruleset read(const Json& objects) {
        for (const Json& object : objects) {
            for (const char* kind : {"set", "map"}) {
                if (object.contains(kind))
                    sets_[table_of(object[kind]) + " @" + text(object[kind], "name")] =
                        object[kind].value("elem", Json::array());
            }
        }
        for (const Json& object : objects) {
            if (object.contains("chain"))
                add_chain(object["chain"]);
            else if (object.contains("rule"))
                add_rule(object["rule"]);
        }
        return std::move(ruleset_);
    }

private:
    void add_chain(const Json& chain) {
        const std::string family = text(chain, "family");
        const std::string hook = text(chain, "hook");
        ruleset_[table_of(chain) + " " + text(chain, "name")] = {
            .name = text(chain, "name"),
            .table = table_of(chain),
            .hooked =
                (family == "ip" || family == "inet") && (hook == "input" || hook == "prerouting"),
            .drops_by_policy = text(chain, "policy") == "drop"};
    }

    void add_rule(const Json& source) {
        table_ = table_of(source);
        const std::string key = table_ + " " + text(source, "chain");
        std::vector<Rule>& rules = ruleset_[key].rules;
        Rule rule{.label = fmt::format("the rule with handle {} in chain {}",
                                       source.value("handle", 0), key)};
        for (const Json& statement : source.at("expr")) {
            if (statement.contains("match")) {
                const Json& match = statement["match"];
                narrow(rule, match.at("left"), text(match, "op"), match.at("right"));
            } else if (statement.contains("vmap")) {
                for (const Json& pair : elements(statement["vmap"].at("data"))) {
                    Rule branch = rule;
                    narrow(branch, statement["vmap"].at("key"), "==", pair.at(0));
                    set_action(branch, pair.at(1));
                    rules.push_back(std::move(branch));
                }
            } else if (statement.contains("limit")) {
                // One packet is never over a limit.
                if (statement["limit"].contains("inv"))
                    rule.match = Match::No;
            } else if (statement.contains("xt")) {
                rule.match = std::min(rule.match, Match::Maybe);
            } else {
                set_action(rule, statement);
            }
        }
        rules.push_back(std::move(rule));
    }

    void set_action(Rule& rule, const Json& statement) const {
        using enum Rule::Action;
        for (const auto& [name, action] : {std::pair{"accept", Accept},
                                           {"drop", Drop},
                                           {"reject", Drop},
                                           {"return", Return},
                                           {"jump", Jump},
                                           {"goto", Goto}}) {
            if (!statement.contains(name))
                continue;
            rule.action = action;
            if (action == Jump || action == Goto)
                rule.target = table_ + " " + text(statement[name], "target");
        }
    }

    // A set, named or not, a list of flags, or one value.
    Json elements(const Json& value) const {
        if (value.is_string()) {
            if (const auto set = sets_.find(table_ + " " + value.get<std::string>());
                set != sets_.end())
                return set->second;
        }
        const Json& list = value.contains("set") ? value["set"] : value;
        return list.is_array() ? list : Json::array({list});
    }

    void narrow(Rule& rule, const Json& left, const std::string& op, const Json& right) const {
        const std::string field = field_name(left);
        rule.tests_port |= field.ends_with(" dport");
        Match match = Match::No;
        if (left.contains("payload") && is_foreign(text(left["payload"], "protocol"))) {
            // A match on a header's field implies that header's protocol, whatever the operator.
        } else if (op == "==" || op == "in" || op == "!=") {
            for (const Json& element : elements(right))
                match = std::max(match, equals(field, element));
            match = op == "!=" ? opposite(match) : match;
        } else {
            match = Match::Maybe;
        }
        rule.match = std::min(rule.match, match);
    }

    bool is_foreign(const std::string& header) const {
        return !header.empty() && header != "ether" && header != "ip" && header != "th" &&
               header != packet_.protocol;
    }

    Match equals(const std::string& field, const Json& element) const {
        // An element with a comment or a counter is wrapped.
        const Json& value = element.contains("elem") ? element["elem"].at("val") : element;
        if (field.ends_with(" dport") && value.contains("range"))
            return match_if(value["range"].at(0) <= packet_.port &&
                            value["range"].at(1) >= packet_.port);
        if (field.ends_with(" dport"))
            return match_if(value == packet_.port);
        // Without /etc/protocols, nft prints numbers.
        if (field == "meta l4proto" || field == "ip protocol")
            return match_if(value == packet_.protocol || value == packet_.protocol_number());
        if (!value.is_string())
            return Match::Maybe;
        const auto word = value.get<std::string>();
        if (field == "meta iifname" || field == "meta iif")
            return match_if(packet_.arrives_on(word, '*'));
        if (field == "meta nfproto" || field == "meta protocol")
            return match_if(word == "ipv4" || word == "ip");
        if (field == "ct state" || field == "ct status")
            return match_if(word == "new");
        return Match::Maybe;
    }

    const Packet& packet_;
    std::map<std::string, Json> sets_;
    std::string table_;  // of the rule being read
    Ruleset ruleset_;
};

}  // namespace

Result<Ruleset> read_nftables(const std::string& json, const Packet& packet) {
    try {
        return Reader(packet).read(Json::parse(json).at("nftables"));
    } catch (const Json::exception& error) {
        return fail(std::string("nft's rules cannot be read: ") + error.what(), EPROTO);
    }
}

}  // namespace castport::doctor
