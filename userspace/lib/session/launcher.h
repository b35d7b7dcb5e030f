// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "userspace/lib/base/child.h"
#include "userspace/lib/port/kernel_port.h"
#include "userspace/lib/session/control.h"
#include "userspace/lib/session/identity.h"
#include "userspace/lib/session/outcome.h"

namespace castport {

struct HostOptions {
    std::string source = "kms";                   // docs/sources.md lists the others
    bool loop = false;                            // for a file: source
    std::string node = kDefaultControlNode;       // for the kms source
    std::string driver;                           // a path or a name; empty leaves it to the device
    std::map<std::string, std::string> settings;  // for the driver
    std::string trace_path;                       // created only once the host is ready
    std::string transcript_path;                  // likewise
    std::optional<Identity> identity;  // the owner needs CAP_SETUID, CAP_SETGID and CAP_KILL
    std::map<std::string, std::string> environment;  // added to the owner's
    int log_fd = -1;  // for what the host and its libraries print; -1 discards it

    // The card that a drm: source names, or an empty string.
    std::string mirrored_card() const { return source.starts_with("drm:") ? source.substr(4) : ""; }
};

using control::InputArrived;
using control::PhaseEntered;
using control::SettingChanged;
// A SessionStatus comes whenever any part of it changes. An Outcome is the last event: the process
// has exited by then, and the port's context is destroyed.
using HostEvent = std::variant<PhaseEntered, SessionStatus, InputArrived, SettingChanged, Outcome>;

// Launches one castport-host and talks to it. No call blocks, and the host is not trusted.
// Destroying this kills the host; for an orderly end, stop() and await the Outcome.
class HostProcess {
public:
    // The calling thread must outlive the host.
    static Result<std::unique_ptr<HostProcess>> launch(const HostOptions& options);
    ~HostProcess();

    // Readable when dispatch() has work.
    int fd() const { return epoll_.get(); }
    std::vector<HostEvent> dispatch();

    // Hands over the link, now or once the host is ready. Only the first call counts.
    void start(Fd rtsp_socket, const castport_link_rates& rates, const std::string& sink_name = {},
               std::map<std::string, std::string> sink_settings = {});
    // A SettingChanged follows, unless the session ends first.
    void change_setting(control::ChangeSetting change);
    // For the driver's notifications (CHUNK14). The counts are those since the last call.
    void update_data_rate(const castport_data_rate& rate);
    // Tells the driver that no more data rates will come.
    void end_data_rate();
    // Keeps a scan out of the estimate of the link's rate.
    void report_scan(std::chrono::milliseconds duration);
    void stop();
    // Adds a detail of the owner's own to the status, which the next dispatch() reports.
    void add_detail(const Detail& detail);

    // Whether the session's end has begun, as of the last dispatch().
    bool ending() const { return ending_ || finished_; }
    // Readable once the process has exited. It serves an owner that is too busy to call dispatch().
    int exit_fd() const { return child_.fd(); }
    pid_t pid() const { return child_.pid(); }

private:
    HostProcess(Child child, Fd control, const HostOptions& options);
    Result<> watch();
    Result<Fd> start_scanout(const std::string& card);
    Result<> set_up(const HostOptions& options, Fd port);
    void get_ready();
    Result<> open_records();
    void hand_over_link();
    void fail_and_stop(const Error& error);

    void read_messages(size_t limit);
    void handle(control::Message& message);
    void enter(const PhaseEntered& event);
    void report_status_if(bool changed);
    void conclude(Outcome outcome);

    void renew_deadline();
    void kill_all();
    void finish();

    Child child_;
    std::optional<Child> scanout_;
    Fd control_;
    Fd deadline_;
    Fd fifo_retry_;
    Fd epoll_;
    std::string trace_path_;
    std::string transcript_path_;
    Fd trace_;
    Fd transcript_;
    std::optional<control::Start> link_;  // until the host is ready for it
    std::vector<HostEvent> events_;

    Phase phase_ = Phase::Creating;
    SessionStatus status_;
    std::optional<Outcome> outcome_;
    bool ready_ = false;
    bool has_link_ = false;
    bool ending_ = false;
    bool finished_ = false;
};

}  // namespace castport
