// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <optional>

#include "userspace/lib/session/config.h"
#include "userspace/programs/castportd/relay.h"

namespace castport::daemon {

enum class State : uint8_t { Idle, Searching, Connecting, Connected, Disconnecting };
const char* to_string(State state);

struct Status {
    State state = State::Idle;
    std::string message;  // when idle: how the last session ended
    connection::Sink sink;
    std::optional<link::TransportKind> way;
    bool monitor = false;
    std::vector<castport_mode> modes;
    std::map<std::string, std::string> details;  // the driver's
};

// Whoever asked for a connection. Nobody else hears its steps, which may hold a PIN.
struct Caller {
    std::string id;
    std::function<void(const std::string&)> step;
    std::function<void()> ask_pin;
    std::function<void(const Result<>&)> done;  // once, when the monitor is there or all is over
};

// What the daemon does, with no word of D-Bus: a scan or a session at a time, and the automatic
// connection whenever there is neither. Lives in GLib's main loop.
class Service final : private SessionEvents {
public:
    class Audience {
    public:
        virtual ~Audience() = default;
        virtual void sink_found(const connection::Sink& sink) = 0;
        virtual void state_changed(const Status& status) = 0;
        virtual void detail_changed(const DetailChanged& detail) = 0;
    };
    using Done = std::function<void()>;
    using Scanned = std::function<void(const Result<connection::Scan>&)>;

    explicit Service(Config config);
    ~Service() override;

    void start(Audience& audience);
    // Ends whatever goes on, in order, and starts nothing more.
    void shut_down(Done done);

    const Status& status() const { return status_; }
    void scan(std::chrono::milliseconds duration, Scanned done);
    // `settings` replace the configured ones of their names.
    void connect(connection::Target target, std::map<std::string, std::string> settings,
                 Caller caller);
    Result<> provide_pin(const std::string& caller_id, const std::string& pin);
    // Gives up the connection that this caller still waits for, if any.
    void cancel(const std::string& caller_id);
    void disconnect(Done done);
    Result<connection::Sink> forget(const std::string& name_or_address);

private:
    struct Request {
        connection::Target target;
        std::map<std::string, std::string> settings;
        std::optional<Caller> caller;  // none for the automatic one, and once it has its answer
    };

    // A session whose link was lost, and is tried again for a while.
    struct Reconnection {
        Request request;
        std::chrono::steady_clock::time_point deadline;
    };

    Result<> make_way(bool for_connection);
    void proceed();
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

    void step(const std::string& text) override;
    void pin_wanted() override;
    void sinks_changed(const std::vector<connection::Sink>& sinks) override;
    void chosen(const connection::Sink& sink) override;
    void linked(const connection::Sink& sink, link::TransportKind way) override;
    void started_without_monitor() override;
    void detail_changed(const DetailChanged& detail) override;
    void monitor_changed(const MonitorChanged& monitor) override;

    const Config config_;
    connection::TransportSet ways_;
    Audience* audience_ = nullptr;
    Status status_;
    std::vector<connection::Sink> announced_;

    std::optional<Request> session_;
    bool automatic_ = false;  // the session is the configuration's, or a reconnection
    bool pin_wanted_ = false;
    std::optional<std::chrono::steady_clock::time_point> connected_since_;

    // What waits for the worker.
    std::optional<Request> next_session_;
    std::vector<Scanned> scanners_;
    std::chrono::milliseconds scan_duration_{};
    std::vector<Done> awaiting_end_;

    std::optional<Reconnection> reconnection_;
    bool autoconnect_ = true;
    bool shutting_down_ = false;
    std::chrono::milliseconds retry_delay_;
    unsigned retry_timer_ = 0;

    Relay relay_{worker_, *this};
    Worker worker_;  // last, since its thread uses the rest
};

}  // namespace castport::daemon
