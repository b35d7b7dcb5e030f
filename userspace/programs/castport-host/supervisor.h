// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <chrono>
#include <mutex>
#include <optional>
#include <string_view>
#include <thread>

#include "userspace/lib/session/control.h"
#include "userspace/lib/session/outcome.h"

namespace castport {

// The host's connection to its owner, and its watchdog. Its thread never runs the driver's code, so
// it can take a stop request and end the process even if the driver is stuck (SESSION9). It is
// thread-safe.
class Supervisor {
public:
    // `stop_fd` asks for an orderly stop by becoming readable.
    explicit Supervisor(Fd control, Fd stop_fd = {});
    ~Supervisor();

    // Asks for the end of the session. The first call gives the cause.
    void end(const Outcome& outcome);
    // Like end(), but reports this failure even if the session was already ending without an error.
    void end_with_failure(const Outcome& outcome);
    // Becomes readable when end() is first called.
    int ending_fd() const { return ending_.fd(); }
    bool ending() const;

    void enter(Phase phase, uint32_t session_flags = 0);
    void set_detail(std::string_view name, std::string_view value);
    void report_stream(const castport_stream_report& report);
    void set_monitor(bool connected, const std::vector<castport_mode>& modes = {});
    void report_input(const castport_input& input);

    using Link = control::Start;
    // Enters Phase::Starting with the link, or gives nothing if the session ends first. The socket
    // must stay open until Phase::Stopping.
    std::optional<Link> wait_for_link();

    // Readable while take_changes() has work. Answer each change with report_change().
    int changes_fd() const { return changed_.fd(); }
    std::vector<control::ChangeSetting> take_changes();
    void report_change(int error) { send(control::SettingChanged{error}); }

    // The latest rates, and the counts since the last call. Empty once the owner has stopped
    // sending them.
    std::optional<castport_data_rate> take_data_rate();
    // Whether a scan has kept the radio from the link at any time since `start`.
    bool radio_was_away_since(std::chrono::steady_clock::time_point start) const;

private:
    using Clock = std::chrono::steady_clock;

    void run();
    bool read_message();
    void add_data_rate(const castport_data_rate& rate);
    void enforce_deadline();
    void send_outcome(Outcome outcome);
    void send(control::Message message);

    const Fd control_;
    const Fd stop_fd_;
    const Event ending_;
    const Event linked_;
    const Event changed_;
    const Event closing_;

    mutable std::mutex mutex_;
    Phase phase_ = Phase::Creating;
    std::optional<Clock::time_point> deadline_;  // set while ending
    std::optional<Link> link_;
    std::vector<control::ChangeSetting> changes_;
    int rtsp_socket_ = -1;
    std::thread::id starting_thread_;
    castport_data_rate data_rate_{};
    bool data_rate_fed_ = false;
    bool data_rate_gone_ = false;
    Clock::time_point radio_away_until_ = Clock::time_point::min();

    std::thread thread_;
};

}  // namespace castport
