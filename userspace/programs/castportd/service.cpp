// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/service.h"

#include <fmt/core.h>
#include <glib.h>

#include <algorithm>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/pin.h"
#include "userspace/programs/castportd/account.h"
#include "userspace/programs/castportd/log.h"

namespace castport::daemon {
namespace {

using Clock = std::chrono::steady_clock;

// A session that fails sooner than this does not bring the delay back to its first value.
constexpr std::chrono::seconds kStableAfter{30};
constexpr std::chrono::milliseconds kMaxReconnectDelay = std::chrono::seconds(4);

tl::unexpected<Error> cancelled() {
    return fail("the connection was cancelled", ECANCELED);
}

}  // namespace

const char* to_string(State state) {
    constexpr std::array kNames{"idle", "searching", "connecting", "connected", "disconnecting"};
    return kNames.at(static_cast<size_t>(state));
}

Service::Service(Config config)
    : config_(std::move(config)),
      ways_(config_.link),
      retry_delay_(config_.autoconnect.first_delay) {}

Service::~Service() {
    cancel_retry();
}

void Service::start(Audience& audience) {
    audience_ = &audience;
    worker_.start([this](int /*cancel*/) -> Worker::Task {
        if (config_.link.use_direct) {
            if (const auto recovered = link::make_direct_transport(config_.link.direct)->recover();
                !recovered)
                kLog.warning("{}",
                             "cannot clean up after an earlier run: " + recovered.error().message);
        }
        return [this] {
            kLog.info("{}", "ready");
            proceed();
        };
    });
}

void Service::shut_down(Done done) {
    shutting_down_ = true;
    awaiting_end_.push_back(std::move(done));
    end_session();
    worker_.cancel();
    proceed();
}

// A user's wish comes before an automatic attempt that has not got far.
Result<> Service::make_way(bool for_connection) {
    if (shutting_down_)
        return fail("castportd is stopping; try again once it is back", EBUSY);
    const bool yields =
        automatic_ && (status_.state == State::Searching || status_.state == State::Connecting);
    if (next_session_ || (session_ && !yields && status_.state != State::Disconnecting))
        return fail(fmt::format("{}; end it first with `castport disconnect`",
                                for_connection ? "there is a session already"
                                               : "a scan would disturb the session"),
                    EBUSY);
    end_session();
    return {};
}

// Gives a free worker its next job.
void Service::proceed() {
    if (worker_.busy())
        return;
    for (const Done& done : std::exchange(awaiting_end_, {}))
        done();
    if (shutting_down_ || next_session_) {
        for (const Scanned& done : std::exchange(scanners_, {}))
            done(fail("the scan was cancelled", ECANCELED));
    }
    auto request = std::exchange(next_session_, {});
    const connection::Target& configured = config_.autoconnect.target;
    if (shutting_down_) {
        if (request)
            request->caller->done(cancelled());
    } else if (request) {
        start_session(std::move(*request));
    } else if (!scanners_.empty()) {
        start_scan();
    } else if (reconnection_) {
        if (retry_timer_ == 0)
            start_session(reconnection_->request);
    } else if (autoconnect_ && retry_timer_ == 0 && !configured.name_or_address.empty()) {
        start_session({.target = configured});
    }
}

void Service::scan(std::chrono::milliseconds duration, Scanned done) {
    if (const auto free = make_way(false); !free)
        return done(fail(free.error()));
    // A second caller shares the first one's scan.
    if (scanners_.empty())
        scan_duration_ = duration;
    scanners_.push_back(std::move(done));
    proceed();
}

void Service::start_scan() {
    announced_.clear();
    worker_.start([this, duration = scan_duration_](int cancel) -> Worker::Task {
        auto scan = ways_.scan(
            duration, [this](const auto& sinks) { relay_.sinks_changed(sinks); }, cancel);
        return [this, scan = std::move(scan)]() mutable {
            // One that gave way to a connection still has its findings to show.
            if (!scan && scan.error().code == ECANCELED && !shutting_down_)
                scan = connection::Scan{announced_, {"The scan was cut short by a connection"}};
            for (const Scanned& done : std::exchange(scanners_, {}))
                done(scan);
            proceed();
        };
    });
}

void Service::connect(connection::Target target, std::map<std::string, std::string> settings,
                      Caller caller) {
    if (const auto free = make_way(true); !free)
        return caller.done(free);
    autoconnect_ = true;
    reconnection_.reset();
    next_session_ = Request{std::move(target), std::move(settings), std::move(caller)};
    worker_.cancel();
    proceed();
}

void Service::start_session(Request request) {
    cancel_retry();
    auto host = unprivileged_host(config_);
    if (host) {
        for (const auto& [name, value] : request.settings)
            host->settings[name] = value;
    }
    automatic_ = !request.caller;
    session_ = std::move(request);
    announced_.clear();
    enter(State::Searching, "looking for " + printable(session_->target.name_or_address));
    worker_.start([this, target = session_->target, host](int cancel) -> Worker::Task {
        const Outcome outcome = host ? connection::connect(ways_, target, *host, relay_, cancel)
                                     : Outcome::failure(host.error().message);
        return [this, outcome] { session_ended(outcome); };
    });
}

void Service::end_session() {
    if (!session_ || status_.state == State::Disconnecting)
        return;
    pin_wanted_ = false;
    enter(State::Disconnecting, "");
    worker_.cancel();
}

void Service::session_ended(const Outcome& outcome) {
    const bool asked_for = status_.state == State::Disconnecting;
    const bool was_stable = connected_since_ && Clock::now() - *connected_since_ > kStableAfter;
    if (was_stable || (connected_since_ && outcome.orderly()))
        retry_delay_ = config_.autoconnect.first_delay;
    if (!asked_for)
        plan_reconnection(outcome, was_stable);
    connected_since_.reset();
    pin_wanted_ = false;
    status_ = {};
    enter(State::Idle, outcome.message);
    answer_caller(asked_for && outcome.orderly() ? cancelled() : fail(outcome.message));
    session_.reset();
    retry_later();
    proceed();
}

void Service::plan_reconnection(const Outcome& outcome, bool was_stable) {
    // The TV's user has ended or declined the session, or the fault is not the link's.
    if (!outcome.link_lost) {
        reconnection_.reset();
    } else if (connected_since_ && (was_stable || !reconnection_)) {
        // By its address, since its name may be shared, and without the PIN that nobody would type.
        const connection::Sink& sink = status_.sink;
        reconnection_ = {
            .request = {.target = {.name_or_address = status_.way == link::TransportKind::Direct
                                                          ? sink.direct_address
                                                          : sink.network_address,
                                   .transport = status_.way,
                                   .known_name = sink.name},
                        .settings = session_->settings},
            .deadline = Clock::now() + config_.autoconnect.reconnect_time};
        retry_delay_ = config_.autoconnect.first_delay;
    }
    if (reconnection_ && Clock::now() >= reconnection_->deadline) {
        kLog.info("{}", "not reconnecting any more");
        reconnection_.reset();
    }
}

void Service::retry_later() {
    if (shutting_down_ || next_session_ ||
        (!reconnection_ && (!autoconnect_ || config_.autoconnect.target.name_or_address.empty())))
        return;
    auto delay = std::min(retry_delay_, config_.autoconnect.longest_delay);
    if (reconnection_)
        delay = std::min(delay, kMaxReconnectDelay);
    retry_delay_ = 2 * delay;
    kLog.info("{}", fmt::format("connecting again in {} s",
                                std::chrono::duration<double>(delay).count()));
    retry_timer_ = g_timeout_add_once(
        delay.count(),
        [](gpointer data) {
            auto& self = *static_cast<Service*>(data);
            self.retry_timer_ = 0;
            self.proceed();
        },
        this);
}

void Service::cancel_retry() {
    g_clear_handle_id(&retry_timer_, g_source_remove);
}

Result<> Service::provide_pin(const std::string& caller_id, const std::string& pin) {
    if (!pin_wanted_ || !session_->caller || session_->caller->id != caller_id)
        return fail("no connection of yours is waiting for a PIN", EPERM);
    return link::parse_pin(pin).map([this](const std::string& digits) {
        pin_wanted_ = false;
        relay_.answer(digits);
    });
}

void Service::cancel(const std::string& caller_id) {
    if (next_session_ && next_session_->caller->id == caller_id)
        std::exchange(next_session_, {})->caller->done(cancelled());
    else if (session_ && session_->caller && session_->caller->id == caller_id)
        end_session();
}

void Service::disconnect(Done done) {
    autoconnect_ = false;
    reconnection_.reset();
    cancel_retry();
    if (next_session_)
        std::exchange(next_session_, {})->caller->done(cancelled());
    if (!session_)
        return done();
    awaiting_end_.push_back(std::move(done));
    end_session();
}

Result<connection::Sink> Service::forget(const std::string& name_or_address) {
    const auto pairings = link::make_direct_transport(config_.link.direct)->list_pairings();
    if (!pairings)
        return fail(pairings.error());
    auto sink = connection::choose(connection::merge(*pairings), name_or_address);
    if (!sink && sink.error().code == ENOENT)
        return fail(pairings->empty() ? "no sink is paired, so there is nothing to forget"
                                      : sink.error().message + ", which are the paired ones",
                    ENOENT);
    if (!sink)
        return sink;
    return link::make_direct_transport(config_.link.direct)->forget(sink->direct_address).map([&] {
        kLog.info("{}", "forgot " + sink->to_string());
        sink->paired = false;
        return *sink;
    });
}

void Service::enter(State state, std::string message) {
    status_.state = state;
    status_.message = std::move(message);
    kLog.info("{}", to_string(state) + (status_.message.empty() ? "" : ": " + status_.message));
    audience_->state_changed(status_);
}

void Service::answer_caller(const Result<>& result) {
    if (const auto caller = std::exchange(session_->caller, {}))
        caller->done(result);
}

void Service::step(const std::string& text) {
    if (session_->caller)
        session_->caller->step(text);
}

void Service::pin_wanted() {
    if (status_.state == State::Disconnecting)
        return;
    if (!session_->caller)
        return relay_.answer(
            fail("the sink wants a PIN, and nobody is there to type it; pair once with `castport "
                 "connect`"));
    pin_wanted_ = true;
    session_->caller->ask_pin();
}

void Service::sinks_changed(const std::vector<connection::Sink>& sinks) {
    for (const connection::Sink& sink : sinks) {
        if (std::ranges::find(announced_, sink) == announced_.end())
            audience_->sink_found(sink);
    }
    announced_ = sinks;
}

void Service::chosen(const connection::Sink& sink) {
    status_.sink = sink;
    if (status_.state == State::Searching)
        enter(State::Connecting, sink.to_string());
}

void Service::linked(const connection::Sink& sink, link::TransportKind way) {
    status_.sink = sink;
    status_.way = way;
}

void Service::detail_changed(const DetailChanged& detail) {
    status_.details[detail.name] = detail.value;
    if (detail.name == "sink" && status_.sink.name.empty())
        status_.sink.name = detail.value;
    audience_->detail_changed(detail);
}

void Service::started_without_monitor() {
    enter_connected();
}

void Service::monitor_changed(const MonitorChanged& monitor) {
    status_.monitor = monitor.connected;
    status_.modes = monitor.modes;
    if (monitor.connected)
        status_.details.erase("monitor");
    enter_connected();
}

void Service::enter_connected() {
    if (status_.state != State::Connecting)
        return;
    connected_since_ = Clock::now();
    enter(State::Connected, status_.sink.to_string());
    answer_caller({});
}

}  // namespace castport::daemon
