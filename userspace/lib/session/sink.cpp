// SPDX-License-Identifier: MIT
#include "userspace/lib/session/sink.h"

#include <fmt/format.h>
#include <glib.h>

#include <algorithm>
#include <tuple>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/direct/message.h"
#include "wfd/mice.h"

namespace castport::connection {
namespace {

using link::TransportKind;

constexpr size_t kMaxNameBytes = 255;
constexpr size_t kMaxOtherNames = 4;
constexpr size_t kMaxCandidates = 8;

// Folds case and normalises accented letters, so that names can be compared.
std::string folded(std::string_view text) {
    g_autofree char* caseless = g_utf8_casefold(printable(text).c_str(), -1);
    g_autofree char* normal = g_utf8_normalize(caseless, -1, G_NORMALIZE_ALL_COMPOSE);
    return g_strstrip(normal);
}

// The Wi-Fi Direct address of a sink that was found on the network. If the sink does not announce
// that address, it is taken from the only other scan result with the same name.
std::string direct_address_of(const link::Sink& sink, const std::vector<link::Sink>& results) {
    if (!sink.direct_address.empty() || sink.name.empty())
        return sink.direct_address;
    std::string address;
    for (const link::Sink& other : results) {
        if (&other == &sink || other.name != sink.name)
            continue;
        if (other.transport != TransportKind::Direct || !address.empty())
            return {};
        address = other.address;
    }
    return address;
}

// The name of every Wi-Fi Direct group starts with "DIRECT-".
bool is_readable(std::string_view name) {
    return !name.empty() && !name.starts_with("DIRECT-");
}

template <typename Predicate>
bool any_name(const Sink& sink, const Predicate& fits) {
    return fits(sink.name) || std::ranges::any_of(sink.other_names, fits);
}

std::string list_of(const std::vector<Sink>& sinks) {
    std::string list;
    for (size_t i = 0; i < std::min(sinks.size(), kMaxCandidates); ++i)
        list += (i == 0 ? "" : ", ") + sinks[i].to_string();
    return sinks.size() > kMaxCandidates ? list + " and more" : list;
}

}  // namespace

std::string Sink::to_string() const {
    return name.empty() ? address() : fmt::format("{} ({})", name, address());
}

const char* to_string(TransportKind kind) {
    return kind == TransportKind::Direct ? "direct" : "network";
}

void update(link::Sink& known, link::Sink seen) {
    std::string other = std::move(known.name);
    if (is_readable(other) && !is_readable(seen.name))
        std::swap(other, seen.name);
    auto& names = seen.other_names = std::move(known.other_names);
    std::erase(names, seen.name);
    if (!other.empty() && other != seen.name && names.size() < kMaxOtherNames &&
        std::ranges::count(names, other) == 0)
        names.push_back(std::move(other));
    known = std::move(seen);
}

std::vector<Sink> merge(const std::vector<link::Sink>& results) {
    std::vector<Sink> sinks;
    for (const link::Sink& seen : results) {
        const std::string direct =
            printable(seen.transport == TransportKind::Direct ? seen.address
                                                              : direct_address_of(seen, results));
        auto sink = std::ranges::find(sinks, direct, &Sink::direct_address);
        if (direct.empty() || sink == sinks.end())
            sink = sinks.insert(sinks.end(), Sink{.direct_address = direct});
        // Prefer the name from the network, because Wi-Fi Direct truncates names to 32 bytes.
        if (seen.transport == TransportKind::Network || sink->name.empty())
            sink->name = printable(seen.name.substr(0, kMaxNameBytes));
        for (const std::string& name : seen.other_names)
            sink->other_names.push_back(printable(name.substr(0, kMaxNameBytes)));
        if (seen.transport == TransportKind::Network)
            sink->network_address = printable(seen.address);
        if (seen.signal_dbm)
            sink->signal_dbm = seen.signal_dbm;
        sink->busy |= seen.busy;
        sink->paired |= seen.paired;
    }
    std::sort(sinks.begin(), sinks.end(), [](const Sink& a, const Sink& b) {
        return std::tie(a.name, a.address()) < std::tie(b.name, b.address());
    });
    return sinks;
}

std::optional<Sink> parse_address(std::string_view text) {
    std::string address = folded(text);
    std::string with_colons = address;
    std::ranges::replace(with_colons, '-', ':');
    if (std::string mac = link::parse_mac(with_colons); !mac.empty())
        return Sink{.direct_address = std::move(mac)};
    if (address.find(':') == std::string::npos)
        address += fmt::format(":{}", wfd::mice::kPort);
    if (const auto endpoint = Endpoint::parse(address))
        return Sink{.network_address = endpoint->to_string()};
    return std::nullopt;
}

bool is_named(const Sink& sink, std::string_view text) {
    if (const auto addressed = parse_address(text))
        return addressed->address() == sink.network_address ||
               addressed->address() == sink.direct_address;
    return any_name(sink, [&](const std::string& name) { return folded(name) == folded(text); });
}

Result<Sink> choose(const std::vector<Sink>& sinks, std::string_view text) {
    const std::string part = folded(text);
    std::vector<Sink> candidates;
    const auto match_if_none_yet = [&](const auto& fit) {
        if (candidates.empty() && !part.empty())
            std::copy_if(sinks.begin(), sinks.end(), std::back_inserter(candidates), fit);
    };
    match_if_none_yet([&](const Sink& sink) { return sink.name == text; });
    match_if_none_yet([&](const Sink& sink) { return is_named(sink, text); });
    match_if_none_yet([&](const Sink& sink) {
        return any_name(
            sink, [&](const std::string& name) { return folded(name).find(part) != name.npos; });
    });

    if (candidates.size() == 1)
        return candidates.front();
    if (!candidates.empty())
        return fail(fmt::format("'{}' could be {}; give more of the name, or the address",
                                printable(text), list_of(candidates)),
                    ENOTUNIQ);
    return fail(fmt::format("no TV matches '{}'{}", printable(text),
                            sinks.empty() ? "" : " among " + list_of(sinks)),
                ENOENT);
}

}  // namespace castport::connection
