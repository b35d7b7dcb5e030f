// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/service.h"

#include <fmt/format.h>
#include <glib.h>

#include <algorithm>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/pin.h"
#include "userspace/lib/session/account.h"
#include "userspace/programs/castportd/log.h"

namespace castport::daemon {
namespace {

using Clock = std::chrono::steady_clock;

// A session that fails sooner than this does not reset the retry delay.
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

Service::Service(Config config, connection::Transports transports)
    : config_(std::move(config)),
      transports_(config_.link, std::move(transports)),
      retry_delay_(config_.autoconnect.first_delay) {}

Service::~Service() {
    g_clear_handle_id(&login_timer_, g_source_remove);
    cancel_retry();
}

void Service::start(std::function<void()> status_changed) {
    status_changed_ = std::move(status_changed);
    worker_.start([this](int /*cancel*/) -> Worker::Task {
        if (const auto recovered = transports_.recover(); !recovered)
            kLog.warning("cannot clean up after an earlier run: {}", recovered.error().message);
        return [this] {
            kLog.info("ready");
            start_next_job();
        };
    });
}

void Service::shut_down(Done done) {
    shutting_down_ = true;
    awaiting_end_.push_back(std::move(done));
    end_session();
    worker_.cancel();
    start_next_job();
}

// Frees the worker for a user's request. The request takes priority over an automatic attempt that
// has not connected yet, but not over any other session.
Result<> Service::preempt(const char* why_busy) {
    if (shutting_down_)
        return fail("castportd is stopping; try again once it is back", EBUSY);
    const bool preemptible =
        automatic_ && (status_.state == State::Searching || status_.state == State::Connecting);
    if (next_session_ || (session_ && !preemptible && status_.state != State::Disconnecting))
        return fail(fmt::format("{}; end it first with `castport disconnect`", why_busy), EBUSY);
    end_session();
    return {};
}

void Service::start_next_job() {
    if (worker_.busy())
        return;
    for (const Done& done : std::exchange(awaiting_end_, {}))
        done();
    if (shutting_down_ || next_session_) {
        for (const ScanDone& done : std::exchange(awaiting_scan_, {}))
            done(fail("the scan was cancelled", ECANCELED));
    }
    auto request = std::exchange(next_session_, {});
    const connection::Target& configured = config_.autoconnect.target;
    if (shutting_down_) {
        if (request)
            request->caller->done(cancelled());
    } else if (request) {
        start_session(std::move(*request));
    } else if (!awaiting_scan_.empty()) {
        start_scan();
    } else if (reconnection_) {
        if (retry_timer_ == 0)
            start_session(reconnection_->request);
    } else if (autoconnect_ && retry_timer_ == 0 && !configured.name_or_address.empty()) {
        start_session({.target = configured});
    }
}

void Service::scan(std::chrono::milliseconds duration, ScanDone done) {
    if (const auto free = preempt("a scan would disturb the session"); !free)
        return done(fail(free.error()));
    // A second caller shares the first caller's scan.
    if (awaiting_scan_.empty())
        scan_duration_ = duration;
    awaiting_scan_.push_back(std::move(done));
    start_next_job();
}

void Service::start_scan() {
    status_.scan_results.clear();
    status_changed_();
    worker_.start([this, duration = scan_duration_](int cancel) -> Worker::Task {
        auto scan = transports_.scan(duration, listener(), cancel);
        return [this, scan = std::move(scan)]() mutable {
            // A scan that a connection interrupted still returns the sinks that it found.
            if (!scan && scan.error().code == ECANCELED && !shutting_down_)
                scan = connection::Scan{status_.scan_results,
                                        {"The scan was cut short by a connection"}};
            for (const ScanDone& done : std::exchange(awaiting_scan_, {}))
                done(scan);
            start_next_job();
        };
    });
}

void Service::connect(connection::Target target, std::map<std::string, std::string> settings,
                      Caller caller) {
    if (const auto free = preempt("there is a session already"); !free)
        return caller.done(free);
    autoconnect_ = true;
    reconnection_.reset();
    if (target.known_name.empty())
        target.known_name = name_at(target.name_or_address);
    LoginCheck check_login = std::move(caller.check_login);
    next_session_ =
        Request{std::move(target), std::move(settings), std::move(caller), std::move(check_login)};
    worker_.cancel();
    start_next_job();
}

void Service::start_session(Request request) {
    cancel_retry();
    auto host = unprivileged_host(config_.host, config_.user, config_.groups);
    if (host) {
        for (const auto& [name, value] : request.settings)
            host->settings[name] = value;
    }
    automatic_ = !request.caller;
    kLog.debug("starting a session for {}",
               automatic_ ? "automatic connection" : request.caller->id);
    for (const auto& [name, value] : request.settings)
        kLog.debug("the request sets {} = {}", name, value);
    session_ = std::move(request);
    live_settings_ = make_live_settings();
    watch_login();
    status_.scan_results.clear();
    enter(State::Searching, "looking for " + printable(session_->target.name_or_address));
    worker_.start([this, target = session_->target, host,
                   live = live_settings_](int cancel) -> Worker::Task {
        const Outcome outcome = host ? connection::connect(transports_, target, *host, listener(),
                                                           prompter_, cancel, live.get())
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
    const std::string reason = std::exchange(end_reason_, {});
    enter(State::Idle, reason.empty() ? outcome.message : reason);
    for (const PendingChange& change : std::exchange(pending_changes_, {}))
        change.done(fail("the session ended before the change was made", ENOTCONN));
    answer_caller(asked_for && outcome.orderly() ? cancelled() : fail(outcome.message));
    session_.reset();
    retry_later();
    start_next_job();
}

void Service::plan_reconnection(const Outcome& outcome, bool was_stable) {
    // Reconnect only after a lost link, and not when someone at the TV ended or declined the
    // session.
    if (!outcome.link_lost) {
        reconnection_.reset();
    } else if (connected_since_ && (was_stable || !reconnection_)) {
        // Reconnect by address, because another sink may have the same name. Do not ask for a PIN,
        // because nobody is there to type it.
        const connection::Sink& sink = status_.sink;
        reconnection_ = {
            .request = {.target = {.name_or_address = sink.address_on(*status_.transport),
                                   .transport = status_.transport,
                                   .known_name = sink.name},
                        .settings = session_->settings,
                        .check_login = session_->check_login},
            .deadline = Clock::now() + config_.autoconnect.reconnect_time};
        retry_delay_ = config_.autoconnect.first_delay;
    }
    if (reconnection_ && Clock::now() >= reconnection_->deadline) {
        kLog.info("not reconnecting any more");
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
    kLog.info("connecting again in {} s", std::chrono::duration<double>(delay).count());
    retry_timer_ = g_timeout_add_once(
        delay.count(),
        [](gpointer data) {
            auto& self = *static_cast<Service*>(data);
            self.retry_timer_ = 0;
            self.start_next_job();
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
        prompter_.answer(digits);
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

void Service::watch_login() {
    constexpr unsigned kPeriodMs = 1000;
    if (login_timer_ == 0 && session_->check_login)
        login_timer_ = g_timeout_add(
            kPeriodMs,
            [](gpointer self) -> gboolean { return static_cast<Service*>(self)->check_login(); },
            this);
}

// Returns whether there is still a login to watch.
bool Service::check_login() {
    const Request* request = session_        ? &*session_
                             : reconnection_ ? &reconnection_->request
                                             : nullptr;
    if (request != nullptr && request->check_login) {
        const Result<> logged_in = request->check_login();
        if (logged_in)
            return true;
        reconnection_.reset();
        if (session_)
            end_reason_ = logged_in.error().message;
        end_session();
    }
    login_timer_ = 0;
    return false;
}

void Service::enter(State state, std::string message) {
    status_.state = state;
    status_.message = std::move(message);
    kLog.info("{}", to_string(state) + (status_.message.empty() ? "" : ": " + status_.message));
    status_changed_();
}

void Service::answer_caller(const Result<>& result) {
    if (const auto caller = std::exchange(session_->caller, {}))
        caller->done(result);
}

void Service::show_step(const std::string& text) {
    if (session_->caller)
        session_->caller->step(text);
}

void Service::request_pin() {
    if (status_.state == State::Disconnecting)
        return;
    if (!session_->caller)
        return prompter_.answer(
            fail("the TV wants a PIN, and nobody is there to type it; pair once with `castport "
                 "connect`"));
    kLog.debug("asking {} for the PIN", session_->caller->id);
    pin_wanted_ = true;
    session_->caller->ask_pin();
}

connection::Listener Service::listener() {
    return [this](const connection::ConnectionEvent& event) {
        worker_.post([this, event] {
            std::visit([this](const auto& e) { handle(e); }, event);
            status_changed_();
        });
    };
}

void Service::handle(const connection::ScanUpdated& event) {
    status_.scan_results = event.sinks;
    if (!event.sinks.empty())
        last_seen_ = event.sinks;
}

void Service::handle(const connection::SinkChosen& event) {
    status_.sink = event.sink;
    if (status_.state == State::Searching)
        enter(State::Connecting, event.sink.to_string());
}

void Service::handle(const connection::LinkUp& event) {
    status_.sink = event.sink;
    status_.transport = event.transport;
    publish_settings();
}

void Service::handle(const SessionStatus& session) {
    status_.session = session;
    if (status_.sink.name.empty())
        status_.sink.name = session.stream.sink_name.value_or("");
    if (session.monitor || session.waiting_for_monitor)
        enter_connected();
}

void Service::enter_connected() {
    if (status_.state != State::Connecting)
        return;
    connected_since_ = Clock::now();
    remember_session();
    enter(State::Connected, status_.sink.to_string());
    answer_caller({});
}

}  // namespace castport::daemon
