// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/doctor/ruleset.h"

namespace castport::doctor {
namespace {

// The kernel's own limit for nftables.
constexpr int kMaxJumpDepth = 16;

class Walk {
public:
    Walk(const Ruleset& ruleset, const Chain& entry) : ruleset_(ruleset), entry_(entry) {}

    std::optional<Drop> run(const std::string& key) {
        if (!decides(key, true, 0) && entry_.drops_by_policy)
            drop_ = Drop{"the policy of chain " + key, entry_, !may_pass_};
        return drop_;
    }

private:
    // Returns whether the chain accepts or drops the packet for certain. `reached` is false if the
    // packet might not get to this chain.
    // NOLINTNEXTLINE(misc-no-recursion): as deep as kMaxJumpDepth
    bool decides(const std::string& key, bool reached, int depth) {
        const auto chain = ruleset_.find(key);
        if (chain == ruleset_.end() || depth > kMaxJumpDepth)
            return false;
        for (const Rule& rule : chain->second.rules) {
            if (rule.match == Match::No)
                continue;
            const bool matches = rule.match == Match::Yes;
            const bool sure = reached && matches;
            switch (rule.action) {
                using enum Rule::Action;
            case None:
                break;
            case Accept:
            case Drop:
                note(rule, sure);
                if (matches)
                    return reached;
                break;
            case Jump:
            case Goto:
                if (decides(rule.target, sure, depth + 1))
                    return true;
                if (rule.action == Jump)
                    break;
                [[fallthrough]];
            case Return:
                if (matches)
                    return false;
                reached = false;
                break;
            }
        }
        return false;
    }

    void note(const Rule& rule, bool sure) {
        if (rule.action == Rule::Action::Accept)
            may_pass_ = true;
        // A rule that blocks some addresses on every port is unlikely to affect a sink.
        else if (sure || rule.tests_port)
            drop_ = Drop{rule.label, entry_, sure && !may_pass_};
    }

    const Ruleset& ruleset_;
    const Chain& entry_;
    bool may_pass_ = false;
    std::optional<Drop> drop_;
};

}  // namespace

bool Packet::arrives_on(std::string_view pattern, char wildcard) const {
    if (interface.empty() && pattern.starts_with("p2p"))
        return true;
    if (pattern.ends_with(wildcard))
        return interface.starts_with(pattern.substr(0, pattern.size() - 1));
    return interface == pattern;
}

std::optional<Drop> find_drop(const Ruleset& ruleset) {
    // A packet that one hooked chain accepts can still be dropped by another.
    std::optional<Drop> found;
    for (const auto& [key, chain] : ruleset) {
        auto drop = chain.hooked ? Walk(ruleset, chain).run(key) : std::nullopt;
        if (drop && (!found || (drop->certain && !found->certain)))
            found = std::move(drop);
    }
    return found;
}

}  // namespace castport::doctor
