// SPDX-License-Identifier: MIT
#include "userspace/lib/link/firewall/probe.h"

#include <algorithm>
#include <future>

#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/firewall/advice.h"
#include "userspace/lib/link/firewall/testbed.h"

namespace castport::link::firewall {
namespace {

constexpr size_t kMaxNamedGroups = 3;

// Moves the calling thread into the scratch namespace for good.
Result<std::vector<Obstacle>> try_flows(const Rules& rules, const Path& path, int cancel) {
    // nft refuses a rule that refers to a missing interface by its index.
    std::vector<std::string> others;
    for (const Netdev& netdev : list_netdevs()) {
        if (netdev.name != "lo" && netdev.name != path.interface && rules.nft_names(netdev.name))
            others.push_back(netdev.name);
    }
    auto testbed = Testbed::enter(path, others, cancel);
    if (!testbed)
        return fail(testbed.error());
    auto copy = RulesCopy::load(rules, cancel);
    if (!copy)
        return fail(copy.error());

    std::vector<Block> blocks;
    for (const Flow& flow : path.flows) {
        std::optional<Culprit> culprit;
        const auto lost = testbed->exchange(flow, [&] {
            culprit = copy->find_drop();
            return culprit.has_value();
        });
        if (wait_for({cancel}, kImmediately).any())
            return fail("cancelled", ECANCELED);
        if (!lost)
            return fail(lost.error());
        if (!*lost)
            continue;
        if (!culprit)
            culprit = copy->find_drop();
        const Block block{**lost, culprit.value_or(Culprit())};
        auto same = std::ranges::find_if(blocks, [&](const Block& other) {
            return other.direction == block.direction && other.culprit == block.culprit;
        });
        if (same == blocks.end())
            same = blocks.insert(same, block);
        same->flows.push_back(flow);
    }
    std::vector<Obstacle> obstacles;
    obstacles.reserve(blocks.size());
    for (const Block& block : blocks)
        obstacles.push_back(advise(block, path.interface, rules));
    return obstacles;
}

// No Wi-Fi service tells which number its next group will get. All numbers that no rule names fare
// alike, so one of those and the named ones stand for every future group.
std::vector<std::string> names_to_try(const Rules& rules, const Path& path) {
    if (!path.unnumbered)
        return {path.interface};
    std::vector<std::string> names = rules.numbered_names(path.interface);
    int number = 0;
    while (std::ranges::count(names, path.interface + std::to_string(number)) != 0)
        ++number;
    names.resize(std::min(names.size(), kMaxNamedGroups));
    names.insert(names.begin(), path.interface + std::to_string(number));
    return names;
}

}  // namespace

Result<std::vector<Obstacle>> probe(const Path& path, int cancel) {
    const auto rules = Rules::read(cancel);
    if (!rules)
        return fail(rules.error());
    if (rules->listings.empty())
        return {};
    for (const std::string& name : names_to_try(*rules, path)) {
        Path named = path;
        named.interface = name;
        // A network namespace belongs to a thread, and goes away with it.
        auto obstacles =
            std::async(std::launch::async, [&] { return try_flows(*rules, named, cancel); }).get();
        if (!obstacles || !obstacles->empty())
            return obstacles;
    }
    return {};
}

}  // namespace castport::link::firewall
