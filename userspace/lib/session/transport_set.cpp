// SPDX-License-Identifier: MIT
#include "userspace/lib/session/transport_set.h"

#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <thread>

namespace castport::connection {
namespace {

using link::TransportKind;
using std::chrono::milliseconds;
using Clock = std::chrono::steady_clock;

// Once the sink has shown itself, the time that it has to do so the other way, and a namesake too.
constexpr milliseconds kSettleTime{1000};
constexpr size_t kMaxSightingsEachWay = 128;

const char* title_of(TransportKind way) {
    return way == TransportKind::Direct ? "Wi-Fi Direct" : "the same network";
}

tl::unexpected<Error> turned_off(TransportKind way) {
    return fail(fmt::format("connecting over {} is turned off; set `enabled` under [{}] in the "
                            "configuration",
                            title_of(way), to_string(way)),
                ENOTSUP);
}

// One transport's scan, on a thread of its own. `news` is set whenever there is more to see.
class Lookout {
public:
    struct View {
        std::map<std::string, link::Sink> sinks;  // by address
        std::optional<Result<>> result;
    };

    Lookout(link::Transport& transport, milliseconds duration, const Event& news)
        : news_(news), thread_([this, &transport, duration] { run(transport, duration); }) {}
    ~Lookout() {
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
            if (view_.sinks.size() < kMaxSightingsEachWay || view_.sinks.contains(sink.address))
                update(view_.sinks[sink.address], sink);
            news_.set();
            return true;
        };
        auto result = transport.scan(duration, found, stop_.fd());
        const std::lock_guard lock(mutex_);
        view_.result = std::move(result);
        news_.set();
    }

    const Event& news_;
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

TransportSet::TransportSet(const LinkConfig& config) : scan_time_(config.scan_time) {
    if (config.use_direct)
        transports_[TransportKind::Direct] = link::make_direct_transport(config.direct);
    if (config.use_network)
        transports_[TransportKind::Network] = link::make_network_transport(config.network);
}

Result<Scan> TransportSet::search(std::optional<TransportKind> only, milliseconds duration,
                                  const Satisfied& satisfied, int cancel) {
    const Event news;
    std::map<TransportKind, Lookout> lookouts;
    for (const auto& [way, transport] : transports_) {
        if (only.value_or(way) == way)
            lookouts.try_emplace(way, *transport, duration, news);
    }
    if (lookouts.empty())
        return turned_off(only.value_or(TransportKind::Direct));

    std::optional<Clock::time_point> settled;
    for (;;) {
        std::array<pollfd, 2> fds{{{cancel, POLLIN}, {news.fd(), POLLIN}}};
        const int64_t timeout_ms =
            settled ? std::max<int64_t>(
                          std::chrono::ceil<milliseconds>(*settled - Clock::now()).count(), 0)
                    : -1;
        poll(fds.data(), fds.size(), static_cast<int>(timeout_ms));
        if (fds[0].revents != 0)
            return fail("the scan was cancelled", ECANCELED);
        news.clear();

        Scan scan;
        std::vector<link::Sink> sightings;
        bool finished = true;
        for (const auto& [way, lookout] : lookouts) {
            const auto [sinks, result] = lookout.view();
            for (const auto& [address, sink] : sinks)
                sightings.push_back(sink);
            finished &= result.has_value();
            if (result && !*result)
                scan.warnings.push_back(
                    fmt::format("No scan over {}: {}", title_of(way), result->error().message));
        }
        if (scan.warnings.size() == lookouts.size() && sightings.empty())
            return fail("cannot look for sinks. " + joined(scan.warnings));
        scan.sinks = merge(sightings);
        if (satisfied(scan.sinks) && !settled)
            settled = Clock::now() + kSettleTime;
        if (finished || (settled && Clock::now() >= *settled))
            return scan;
    }
}

Result<Scan> TransportSet::scan(milliseconds duration, const SinksChanged& changed, int cancel) {
    const auto never = [&](const std::vector<Sink>& sinks) {
        changed(sinks);
        return false;
    };
    return search({}, duration.count() > 0 ? duration : scan_time_, never, cancel);
}

Result<Sink> TransportSet::find(const Target& target, const SinksChanged& changed, int cancel) {
    const std::string& text = target.name_or_address;
    if (auto addressed = parse_address(text)) {
        addressed->name = target.known_name;
        return *addressed;
    }
    // Only a whole scan shows that a part of a name is unambiguous.
    const auto named = [&](const std::vector<Sink>& sinks) {
        changed(sinks);
        return std::ranges::any_of(sinks, [&](const Sink& sink) { return is_named(sink, text); });
    };
    auto scan = search(target.transport, scan_time_, named, cancel);
    if (!scan)
        return fail(scan.error());
    auto sink = choose(scan->sinks, text);
    if (sink || sink.error().code != ENOENT)
        return sink;
    scan->warnings.insert(scan->warnings.begin(),
                          sink.error().message + "; open screen mirroring on the TV and try again");
    return fail(joined(scan->warnings), ENOENT);
}

Result<Reached> TransportSet::connect_by(TransportKind way, const Sink& sink, const Target& target,
                                         link::Prompter& prompter, int cancel) {
    const std::string& address =
        way == TransportKind::Direct ? sink.direct_address : sink.network_address;
    if (address.empty())
        return fail(fmt::format("{} has no address on {}; give its name, or choose the other way",
                                sink.to_string(), title_of(way)),
                    EINVAL);
    if (!transports_.contains(way))
        return turned_off(way);
    auto link = transports_[way]->connect({.transport = way, .address = address, .name = sink.name},
                                          target.options, prompter, cancel);
    if (!link)
        return fail(link.error());
    return Reached{sink, way, std::move(*link)};
}

Result<Reached> TransportSet::connect(Sink sink, const Target& target, link::Prompter& prompter,
                                      int cancel) {
    // A PIN is asked for to get a protected link, and the same network gives none.
    const bool direct_first =
        sink.network_address.empty() || (target.options.use_pin && !sink.direct_address.empty());
    const TransportKind first =
        target.transport.value_or(direct_first ? TransportKind::Direct : TransportKind::Network);
    auto reached = connect_by(first, sink, target, prompter, cancel);
    if (reached || reached.error().code != EPROTONOSUPPORT || first == TransportKind::Direct ||
        target.transport || !transports_.contains(TransportKind::Direct))
        return reached;

    const std::string& refusal = reached.error().message;
    prompter.step(fmt::format("Trying Wi-Fi Direct instead: {}", refusal));
    if (sink.direct_address.empty()) {
        const auto twinned = [&](const std::vector<Sink>& sinks) {
            for (const Sink& other : sinks) {
                if (other.network_address == sink.network_address)
                    sink = other;
            }
            return !sink.direct_address.empty();
        };
        const auto scan = search({}, scan_time_, twinned, cancel);
        if (!scan && scan.error().code == ECANCELED)
            return fail(scan.error());
        if (sink.direct_address.empty())
            return fail(refusal + ". It was not found over Wi-Fi Direct; see `castport scan`",
                        EPROTONOSUPPORT);
    }
    return connect_by(TransportKind::Direct, sink, target, prompter, cancel);
}

}  // namespace castport::connection
