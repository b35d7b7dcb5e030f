// SPDX-License-Identifier: MIT
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "userspace/lib/session/config.h"
#include "userspace/lib/session/connection.h"
#include "userspace/lib/settings/changes.h"
#include "userspace/programs/castportd/access.h"
#include "userspace/programs/castportd/caller_prompter.h"
#include "userspace/programs/castportd/sink_store.h"

namespace castport::daemon {

enum class State : uint8_t { Idle, Searching, Connecting, Connected, Disconnecting };
const char* to_string(State state);

struct Status {
    State state = State::Idle;
    std::string message;  // when idle, how the last session ended
    connection::Sink sink;
    std::optional<link::TransportKind> transport;  // known once the link is up
    SessionStatus session;
    settings::Changes
        settings;  // the value of each setting that may change; known once the link is up
    std::vector<connection::Sink> scan_results;  // of the latest scan or search
};

// The client that asked for a connection. Only this client gets the steps, which may hold a PIN.
struct Caller {
    std::string id;
    std::function<void(const std::string&)> step;
    std::function<void()> ask_pin;
    // Called once: when the connection is made, or after a failure has been cleaned up.
    std::function<void(const Result<>&)> done;
    LoginCheck check_login;
};

// The daemon's behaviour, independent of D-Bus. It runs one scan or one session at a time, and
// connects automatically when neither is running. Use it only from GLib's main loop.
class Service {
public:
    using Done = std::function<void()>;
    using ScanDone = std::function<void(const Result<connection::Scan>&)>;

    Service(Config config, connection::Transports transports);
    ~Service();

    // `status_changed` is called after every change of status().
    void start(std::function<void()> status_changed);
    // Ends any scan or session normally, and starts nothing more.
    void shut_down(Done done);

    const Status& status() const { return status_; }
    void scan(std::chrono::milliseconds duration, ScanDone done);
    // `settings` override the configured settings of the same names.
    void connect(connection::Target target, std::map<std::string, std::string> settings,
                 Caller caller);
    Result<> provide_pin(const std::string& caller_id, const std::string& pin);
    // Cancels the connection that this caller is still waiting for, if there is one.
    void cancel(const std::string& caller_id);
    void disconnect(Done done);

    // Changes settings of the running session, and remembers them for its sink. If one change
    // fails, the others still apply.
    void change(const settings::Changes& changes, std::function<void(const Result<>&)> done);
    // The sinks that have been connected, with the latest first, and then any other paired sinks.
    Result<std::vector<RememberedSink>> remembered() const;
    Result<connection::Sink> forget(const std::string& name_or_address);
    const Config& config() const { return config_; }

private:
    struct Request {
        connection::Target target;
        std::map<std::string, std::string> settings;
        std::optional<Caller> caller;  // unset for an automatic connection, and after the reply
        LoginCheck check_login;
    };

    // A call of change() that is waiting for the driver.
    struct PendingChange {
        settings::Changes unanswered;
        Result<> result;
        std::function<void(const Result<>&)> done;
    };

    // A session whose link was lost. It is retried until the deadline.
    struct Reconnection {
        Request request;
        std::chrono::steady_clock::time_point deadline;
    };

    Result<> preempt(const char* why_busy);
    void start_next_job();
    void start_scan();
    void start_session(Request request);
    void end_session();
    void session_ended(const Outcome& outcome);
    void plan_reconnection(const Outcome& outcome, bool was_stable);
    void retry_later();
    void cancel_retry();
    void enter(State state, std::string message);
    void enter_connected();
    void answer_caller(const Result<>& result);
    void show_step(const std::string& text);
    void request_pin();
    void watch_login();
    bool check_login();

    std::shared_ptr<connection::LiveSettings> make_live_settings() const;
    std::string name_at(const std::string& address) const;
    void remember_session();
    void publish_settings();
    Result<> keep(const std::string& name, const std::optional<std::string>& value);
    void answer_changes();

    // A listener for the worker's thread, which passes each event to handle() in the main loop.
    connection::Listener listener();
    void handle(const connection::ScanUpdated& event);
    void handle(const connection::SinkChosen& event);
    void handle(const connection::LinkUp& event);
    void handle(const SessionStatus& session);
    void handle(const SettingChanged& event);

    const Config config_;
    connection::TransportSet transports_;
    const SinkStore store_{config_.link.direct.state_folder};
    Status status_;
    std::vector<connection::Sink> last_seen_;  // the latest scan results, which outlast a session
    std::function<void()> status_changed_;

    std::optional<Request> session_;
    bool automatic_ = false;  // the session is the configured connection or a reconnection
    bool pin_wanted_ = false;
    std::shared_ptr<connection::LiveSettings> live_settings_;
    std::deque<PendingChange> pending_changes_;
    unsigned login_timer_ = 0;
    std::string
        end_reason_;  // replaces "stopped on request" if the daemon ends a session by itself
    std::optional<std::chrono::steady_clock::time_point> connected_since_;

    // Requests that are waiting for the worker.
    std::optional<Request> next_session_;
    std::vector<ScanDone> awaiting_scan_;
    std::chrono::milliseconds scan_duration_{};
    std::vector<Done> awaiting_end_;

    std::optional<Reconnection> reconnection_;
    bool autoconnect_ = true;
    bool shutting_down_ = false;
    std::chrono::milliseconds retry_delay_;
    unsigned retry_timer_ = 0;

    CallerPrompter prompter_{worker_, [this](const std::string& text) { show_step(text); },
                             [this] { request_pin(); }};
    Worker worker_;  // last, because its thread uses the other members
};

}  // namespace castport::daemon
