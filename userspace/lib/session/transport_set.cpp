// SPDX-License-Identifier: MIT
#include "userspace/lib/session/transport_set.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <thread>

#include "userspace/lib/link/wifi_service.h"
#include "userspace/lib/session/connection_log.h"

namespace castport::connection {
namespace {

using link::TransportKind;
using std::chrono::milliseconds;
using Clock = std::chrono::steady_clock;

// How long a search continues after the wanted sink has appeared. In that time the sink can appear
// on the other transport, and so can another sink with the same name.
constexpr milliseconds kSettleTime{1000};
constexpr size_t kMaxResultsPerTransport = 128;

const char* title_of(TransportKind kind) {
    return kind == TransportKind::Direct ? "Wi-Fi Direct" : "the same network";
}

tl::unexpected<Error> turned_off(TransportKind kind) {
    return fail(fmt::format("connecting over {} is turned off; set `enabled` under [{}] in the "
                            "configuration",
                            title_of(kind), to_string(kind)),
                ENOTSUP);
}

// Runs one transport's scan on a thread of its own, and sets `changed` whenever view() changes.
class Scanner {
public:
    struct View {
        std::map<std::string, link::Sink> sinks;  // by address
        std::optional<Result<>> result;
    };

    Scanner(link::Transport& transport, milliseconds duration, const Event& changed)
        : changed_(changed), thread_([this, &transport, duration] { run(transport, duration); }) {}
    ~Scanner() {
        stop_.set();
        thread_.join();
    }

    View view() const {
        const std::lock_guard lock(mutex_);
        return view_;
    }

private:
    void run(link::Transport& transport, milliseconds duration) {
        const auto found = [this](const link::Sink& sink) {
            const std::lock_guard lock(mutex_);
            if (view_.sinks.size() < kMaxResultsPerTransport || view_.sinks.contains(sink.address))
                update(view_.sinks[sink.address], sink);
            changed_.set();
            return true;
        };
        auto result = transport.scan(duration, found, stop_.fd());
        const std::lock_guard lock(mutex_);
        view_.result = std::move(result);
        changed_.set();
    }

    const Event& changed_;
    const Event stop_;
    mutable std::mutex mutex_;
    View view_;
    std::thread thread_;
};

std::string joined(const std::vector<std::string>& sentences) {
    std::string text;
    for (const std::string& sentence : sentences)
        text += (text.empty() ? "" : ". ") + sentence;
    return text;
}

// Anybody on the network can announce any name.
bool may_imitate(const link::Sink& seen, const std::vector<Sink>& paired) {
    if (seen.transport != TransportKind::Network)
        return false;
    const auto has_its_name = [&](const Sink& sink) { return is_named(sink, seen.name); };
    const auto is_announced = [&](const Sink& sink) {
        return has_its_name(sink) && sink.direct_address == seen.direct_address;
    };
    return std::ranges::any_of(paired, has_its_name) && std::ranges::none_of(paired, is_announced);
}

}  // namespace

Transports make_transports(const LinkConfig& config) {
    Transports transports;
    transports[TransportKind::Direct] = link::make_wifi_direct_transport(config.direct);
    transports[TransportKind::Network] = link::make_network_transport(config.network);
    return transports;
}

bool TransportSet::enabled(TransportKind kind) const {
    return transports_.contains(kind) &&
           (kind == TransportKind::Direct ? config_.use_direct : config_.use_network);
}

Result<std::vector<link::Sink>> TransportSet::list_pairings() const {
    std::vector<link::Sink> pairings;
    for (const auto& [kind, transport] : transports_) {
        const auto listed = transport->list_pairings();
        if (!listed)
            return fail(listed.error());
        pairings.insert(pairings.end(), listed->begin(), listed->end());
    }
    return pairings;
}

Result<Scan> TransportSet::search(const Search& request, int cancel) {
    const Event changed;
    std::map<TransportKind, Scanner> scanners;
    for (const auto& [kind, transport] : transports_) {
        if (enabled(kind) && request.only.value_or(kind) == kind)
            scanners.try_emplace(kind, *transport, request.duration, changed);
    }
    if (scanners.empty())
        return turned_off(request.only.value_or(TransportKind::Direct));

    std::optional<Clock::time_point> settled;
    for (;;) {
        if (wait_for({cancel, changed.fd()}, settled.value_or(kNoDeadline)).has(cancel))
            return fail("the scan was cancelled", ECANCELED);
        changed.clear();

        Scan scan;
        std::vector<link::Sink> results;
        std::vector<link::Sink> imitations;
        bool finished = true;
        for (const auto& [kind, scanner] : scanners) {
            const auto [sinks, result] = scanner.view();
            for (const auto& [address, sink] : sinks)
                (may_imitate(sink, request.protected_sinks) ? imitations : results).push_back(sink);
            finished &= result.has_value();
            if (result && !*result)
                scan.warnings.push_back(
                    fmt::format("No scan over {}: {}", title_of(kind), result->error().message));
        }
        if (scan.warnings.size() == scanners.size() && results.empty())
            return fail("cannot look for TVs. " + joined(scan.warnings));
        scan.sinks = merge(results);
        scan.left_out = merge(imitations);
        const Finish finish = request.on_update(scan);
        if (finish == Finish::AfterSettling && !settled)
            settled = Clock::now() + kSettleTime;
        if (finished || finish == Finish::Now || (settled && Clock::now() >= *settled)) {
            kLog.debug("the scan has ended; sinks found: {}", scan.sinks.size());
            for (const Sink& sink : scan.sinks)
                kLog.debug("sink '{}': network '{}', direct '{}', busy {}, paired {}", sink.name,
                           sink.network_address, sink.direct_address, sink.busy, sink.paired);
            for (const std::string& warning : scan.warnings)
                kLog.debug("{}", warning);
            return scan;
        }
    }
}

Result<Scan> TransportSet::scan(milliseconds duration, const Listener& listener, int cancel) {
    const auto report = [&](const Scan& scan) {
        listener(ScanUpdated{scan.sinks});
        return Finish::AtTheTimeLimit;
    };
    return search(
        {.duration = duration.count() > 0 ? duration : config_.scan_time, .on_update = report},
        cancel);
}

Result<Sink> TransportSet::find(const Target& target, const Listener& listener, int cancel) {
    const std::string& text = target.name_or_address;
    if (auto addressed = parse_address(text)) {
        addressed->name = target.known_name;
        return *addressed;
    }
    // A damaged pairings file is reported when its keys are needed.
    const std::vector<Sink> paired = paired_sinks().value_or(std::vector<Sink>());
    const auto meant = choose(paired, text);
    const auto on_update = [&](const Scan& scan) {
        listener(ScanUpdated{scan.sinks});
        if (const auto seen = choose(scan.sinks, text);
            seen && meant && seen->direct_address == meant->direct_address)
            return Finish::Now;
        // For any other sink, only a whole scan shows that a part of a name is unambiguous.
        const auto named = [&](const Sink& sink) { return is_named(sink, text); };
        return std::ranges::any_of(scan.sinks, named) ? Finish::AfterSettling
                                                      : Finish::AtTheTimeLimit;
    };
    auto scan = search({.only = target.transport,
                        .duration = config_.scan_time,
                        .on_update = on_update,
                        .protected_sinks = target.transport ? std::vector<Sink>() : paired},
                       cancel);
    if (!scan)
        return fail(scan.error());
    auto sink = choose(scan->sinks, text);
    if (sink || sink.error().code != ENOENT)
        return sink;
    if (const auto suspect = choose(scan->left_out, text))
        scan->warnings.push_back(
            fmt::format("{} is on this network, but does not announce the address of the paired TV "
                        "with that name; to use it without encryption, add `--transport network`",
                        suspect->to_string()));
    scan->warnings.insert(scan->warnings.begin(),
                          sink.error().message + "; open screen mirroring on the TV and try again");
    return fail(joined(scan->warnings), ENOENT);
}

Result<LinkedSink> TransportSet::connect_by(TransportKind kind, const Sink& sink,
                                            const Target& target, link::Prompter& prompter,
                                            int cancel) {
    const std::string& address = sink.address_on(kind);
    if (address.empty())
        return fail(
            fmt::format("{} has no address on {}; give its name, or choose the other transport",
                        sink.to_string(), title_of(kind)),
            EINVAL);
    if (!enabled(kind))
        return turned_off(kind);
    kLog.debug("connecting to {} over {}", address, title_of(kind));
    auto link =
        transports_[kind]->connect({.transport = kind, .address = address, .name = sink.name},
                                   target.options, prompter, cancel);
    if (!link)
        return fail(link.error());
    return LinkedSink{sink, kind, std::move(*link)};
}

// Fails with ENOENT unless a scan finds the sink on both transports.
Result<std::string> TransportSet::find_direct_address(const Sink& sink, int cancel) {
    std::string address = sink.direct_address;
    const auto on_update = [&](const Scan& scan) {
        for (const Sink& other : scan.sinks) {
            if (other.network_address == sink.network_address)
                address = other.direct_address;
        }
        return address.empty() && scan.warnings.empty() ? Finish::AtTheTimeLimit : Finish::Now;
    };
    if (address.empty()) {
        const auto scan = search({.duration = config_.scan_time, .on_update = on_update}, cancel);
        if (!scan && scan.error().code == ECANCELED)
            return fail(scan.error());
    }
    if (address.empty())
        return fail("The TV was not found over Wi-Fi Direct; see `castport scan`", ENOENT);
    return address;
}

Result<LinkedSink> TransportSet::connect_over_network(const Sink& sink, const Target& target,
                                                      link::Prompter& prompter, int cancel) {
    const bool asked_for = target.transport || parse_address(target.name_or_address);
    if (!asked_for && enabled(TransportKind::Network)) {
        const auto privacy = transports_[TransportKind::Network]->check_privacy(
            {.transport = TransportKind::Network, .address = sink.network_address});
        if (!privacy)
            return fail(privacy.error().message + "; to use it anyway, add `--transport network`",
                        privacy.error().code);
    }
    return connect_by(TransportKind::Network, sink, target, prompter, cancel);
}

Result<LinkedSink> TransportSet::connect(Sink sink, const Target& target, link::Prompter& prompter,
                                         int cancel) {
    // A user who asks for a PIN wants a protected link, and only Wi-Fi Direct provides one.
    const bool direct_first =
        sink.network_address.empty() || (target.options.use_pin && !sink.direct_address.empty());
    if (target.transport ? target.transport == TransportKind::Direct : direct_first)
        return connect_by(TransportKind::Direct, sink, target, prompter, cancel);

    auto linked = connect_over_network(sink, target, prompter, cancel);
    if (linked || linked.error().code == ECANCELED || target.transport ||
        !enabled(TransportKind::Direct))
        return linked;

    const Error first = linked.error();
    prompter.step(fmt::format("Trying Wi-Fi Direct instead: {}", first.message));
    const auto address = find_direct_address(sink, cancel);
    if (!address && address.error().code == ECANCELED)
        return fail(address.error());
    if (!address)
        return fail(joined({first.message, address.error().message}), first.code);

    sink.direct_address = *address;
    linked = connect_by(TransportKind::Direct, sink, target, prompter, cancel);
    if (!linked && linked.error().code != ECANCELED)
        linked.error().message += ". Before that, on the same network: " + first.message;
    return linked;
}

Result<> TransportSet::recover() {
    Result<> result;
    for (const auto& [kind, transport] : transports_) {
        if (auto recovered = enabled(kind) ? transport->recover() : Result<>(); !recovered)
            result = std::move(recovered);
    }
    return result;
}

Result<Sink> TransportSet::forget(const std::string& name_or_address) {
    const auto pairings = list_pairings();
    if (!pairings)
        return fail(pairings.error());
    auto sink = choose(merge(*pairings), name_or_address);
    if (!sink && sink.error().code == ENOENT)
        return fail(pairings->empty() ? "no TV is paired, so there is nothing to forget"
                                      : sink.error().message + "; no other TV is paired",
                    ENOENT);
    if (!sink)
        return sink;
    for (const link::Sink& pairing : *pairings) {
        if (pairing.address != sink->address_on(pairing.transport))
            continue;
        if (const auto forgotten = transports_.at(pairing.transport)->forget(pairing.address);
            !forgotten)
            return fail(forgotten.error());
    }
    sink->paired = false;
    return sink;
}

}  // namespace castport::connection
