// SPDX-License-Identifier: MIT
#include "userspace/lib/session/transport_set.h"

#include <fmt/core.h>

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

Result<Scan> TransportSet::search(std::optional<TransportKind> only, milliseconds duration,
                                  const Satisfied& satisfied, int cancel) {
    const Event changed;
    std::map<TransportKind, Scanner> scanners;
    for (const auto& [kind, transport] : transports_) {
        if (enabled(kind) && only.value_or(kind) == kind)
            scanners.try_emplace(kind, *transport, duration, changed);
    }
    if (scanners.empty())
        return turned_off(only.value_or(TransportKind::Direct));

    std::optional<Clock::time_point> settled;
    for (;;) {
        if (wait_for({cancel, changed.fd()}, settled.value_or(kNoDeadline)).has(cancel))
            return fail("the scan was cancelled", ECANCELED);
        changed.clear();

        Scan scan;
        std::vector<link::Sink> results;
        bool finished = true;
        for (const auto& [kind, scanner] : scanners) {
            const auto [sinks, result] = scanner.view();
            for (const auto& [address, sink] : sinks)
                results.push_back(sink);
            finished &= result.has_value();
            if (result && !*result)
                scan.warnings.push_back(
                    fmt::format("No scan over {}: {}", title_of(kind), result->error().message));
        }
        if (scan.warnings.size() == scanners.size() && results.empty())
            return fail("cannot look for TVs. " + joined(scan.warnings));
        scan.sinks = merge(results);
        if (satisfied(scan.sinks) && !settled)
            settled = Clock::now() + kSettleTime;
        if (finished || (settled && Clock::now() >= *settled)) {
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
    const auto never = [&](const std::vector<Sink>& sinks) {
        listener(ScanUpdated{sinks});
        return false;
    };
    return search({}, duration.count() > 0 ? duration : config_.scan_time, never, cancel);
}

Result<Sink> TransportSet::find(const Target& target, const Listener& listener, int cancel) {
    const std::string& text = target.name_or_address;
    if (auto addressed = parse_address(text)) {
        addressed->name = target.known_name;
        return *addressed;
    }
    // Only a whole scan shows that a part of a name is unambiguous.
    const auto named = [&](const std::vector<Sink>& sinks) {
        listener(ScanUpdated{sinks});
        return std::ranges::any_of(sinks, [&](const Sink& sink) { return is_named(sink, text); });
    };
    auto scan = search(target.transport, config_.scan_time, named, cancel);
    if (!scan)
        return fail(scan.error());
    auto sink = choose(scan->sinks, text);
    if (sink || sink.error().code != ENOENT)
        return sink;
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

Result<LinkedSink> TransportSet::connect(Sink sink, const Target& target, link::Prompter& prompter,
                                         int cancel) {
    // A user who asks for a PIN wants a protected link, and only Wi-Fi Direct provides one.
    const bool direct_first =
        sink.network_address.empty() || (target.options.use_pin && !sink.direct_address.empty());
    const TransportKind first =
        target.transport.value_or(direct_first ? TransportKind::Direct : TransportKind::Network);
    auto linked = connect_by(first, sink, target, prompter, cancel);
    if (linked || linked.error().code != EPROTONOSUPPORT || first == TransportKind::Direct ||
        target.transport || !enabled(TransportKind::Direct))
        return linked;

    const std::string& refusal = linked.error().message;
    prompter.step(fmt::format("Trying Wi-Fi Direct instead: {}", refusal));
    if (sink.direct_address.empty()) {
        const auto has_direct_address = [&](const std::vector<Sink>& sinks) {
            for (const Sink& other : sinks) {
                if (other.network_address == sink.network_address)
                    sink = other;
            }
            return !sink.direct_address.empty();
        };
        const auto scan = search({}, config_.scan_time, has_direct_address, cancel);
        if (!scan && scan.error().code == ECANCELED)
            return fail(scan.error());
        if (sink.direct_address.empty())
            return fail(refusal + ". The TV was not found over Wi-Fi Direct; see `castport scan`",
                        EPROTONOSUPPORT);
    }
    return connect_by(TransportKind::Direct, sink, target, prompter, cancel);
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
    std::vector<link::Sink> pairings;
    for (const auto& [kind, transport] : transports_) {
        const auto listed = transport->list_pairings();
        if (!listed)
            return fail(listed.error());
        pairings.insert(pairings.end(), listed->begin(), listed->end());
    }
    auto sink = choose(merge(pairings), name_or_address);
    if (!sink && sink.error().code == ENOENT)
        return fail(pairings.empty() ? "no TV is paired, so there is nothing to forget"
                                     : sink.error().message + "; no other TV is paired",
                    ENOENT);
    if (!sink)
        return sink;
    for (const link::Sink& pairing : pairings) {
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
