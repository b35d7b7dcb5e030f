// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/session.h"

#include <fmt/format.h>

#include "userspace/programs/castport-host/stray_sockets.h"

namespace castport {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::seconds kDataRatePeriod{1};
constexpr int kLargestErrno = 4095;

bool is_errno(int result) {
    return result < 0 && result >= -kLargestErrno;
}

std::string describe_failure(const char* entry_point, int result) {
    return fmt::format("the driver's {} failed: {}; check the settings, or choose another driver",
                       entry_point,
                       is_errno(result) ? std::generic_category().message(-result)
                                        : fmt::format("it returned {}", result));
}

}  // namespace

DriverSession::DriverSession(Port& port, const castport_driver& driver, Supervisor& supervisor,
                             SettingValues settings, Display* display)
    : port_(port),
      driver_(driver),
      supervisor_(supervisor),
      context_(port, supervisor, std::move(settings), display) {}

void DriverSession::run() {
    if (!create())
        return;
    // The port holds messages until the session has started (MESSAGE2). The thread starts earlier,
    // so that it notices a revoked context.
    pump_ = std::thread(&DriverSession::pump_messages, this);
    supervisor_.enter(Phase::Ready);

    if (auto link = supervisor_.wait_for_link()) {
        context_.set_link(link->sink_name, std::move(link->transcript));
        for (const auto& [name, value] : link->settings)
            context_.replace_setting(name, value);
        if (link->trace)
            trace_.emplace(port_, std::move(link->trace), supervisor_);
        if (set_state(CASTPORT_STATE_START_PENDING)) {
            if (start(*link))
                watch_link(link->rtsp_socket.get());
            stop();
        }
    }
    supervisor_.enter(Phase::Destroying);
    join_pump();
    driver_.destroy(driver_context_);
    supervisor_.enter(Phase::Closing);
}

bool DriverSession::create() {
    const int result = driver_.create(context_.handle(), &Context::kCallbacks, &driver_context_);
    if (result != 0)
        supervisor_.end(Outcome::failure(describe_failure("create", result)));
    return result == 0;
}

bool DriverSession::start(const Supervisor::Link& link) {
    castport_session_info info{};
    int result = 0;
    context_.run_start_or_stop([&] {
        result = driver_.start(driver_context_, link.rtsp_socket.get(), &link.rates, &info);
    });
    if (supervisor_.ending())
        return false;
    if (result == -ENOBUFS)
        context_.report_status(CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH, result, nullptr);
    else if (result != 0)
        context_.report_status(CASTPORT_STATUS_CRITICAL_ERROR, result,
                               describe_failure("start", result).c_str());
    if (result != 0)
        return false;
    // No frame can be sent before the port is in the started state.
    bind_stray_sockets(link.rtsp_socket.get());
    supervisor_.enter(Phase::Started, info.flags);
    return set_state(CASTPORT_STATE_STARTED);
}

// Returns false once the session is ending.
bool DriverSession::change_settings_until(Deadline deadline) {
    for (;;) {
        const Ready ready = wait_for({supervisor_.ending_fd(), supervisor_.changes_fd()}, deadline);
        if (!ready.any() || ready.has(supervisor_.ending_fd()))
            return !ready.any();
        for (const auto& [name, value] : supervisor_.take_changes()) {
            const int result = driver_.change_setting == nullptr
                                   ? -EOPNOTSUPP
                                   : driver_.change_setting(driver_context_, name.c_str(),
                                                            value ? value->c_str() : nullptr);
            if (result == 0)
                context_.replace_setting(name, value);
            supervisor_.report_change(result == 0 || is_errno(result) ? -result : EPROTO);
        }
    }
}

void DriverSession::watch_link(int rtsp_socket) {
    for (auto due = Clock::now() + kDataRatePeriod; change_settings_until(due);
         due = std::max(due, Clock::now() - kDataRatePeriod / 2) + kDataRatePeriod) {
        bind_stray_sockets(rtsp_socket);
        // The sink's report on a scan may come a period after the scan.
        if (supervisor_.radio_was_away_since(Clock::now() - 2 * kDataRatePeriod))
            context_.discard_link_samples();
        const auto rate = supervisor_.take_data_rate();
        context_.notify_data_rate(rate ? &*rate : nullptr);
    }
}

// The driver is stopped even if the port has failed, so that it can tell the sink (SESSION12).
void DriverSession::stop() {
    supervisor_.enter(Phase::Stopping);
    // This drops the queued messages (MESSAGE3), and wakes a handler that is blocked in an I/O
    // control.
    set_state(CASTPORT_STATE_STOP_PENDING);
    join_pump();
    context_.run_start_or_stop([&] { driver_.stop(driver_context_); });
    context_.notify_data_rate(nullptr);
    set_state(CASTPORT_STATE_STOPPED);
}

bool DriverSession::set_state(uint32_t state) {
    const auto done = port_.set_state(state);
    if (!done)
        context_.report_port_failure(done.error().code);
    return done.has_value();
}

void DriverSession::pump_messages() {
    while (!supervisor_.ending()) {
        const auto message = port_.next_message(port_wait(kForever, {supervisor_.ending_fd()}));
        if (message)
            deliver(*message);
        else if (!supervisor_.ending())
            context_.report_port_failure(message.error().code);
    }
}

void DriverSession::deliver(const castport_message& message) {
    castport_message reply{};
    int status = driver_.handle_message(driver_context_, &message, &reply);
    // The port would refuse a malformed reply, and leave the sender waiting (MESSAGE1).
    if (status != 0 && !is_errno(status))
        status = -EPROTO;
    if (reply.size > message.reply_room) {
        status = -EMSGSIZE;
        reply.size = 0;
    }
    reply.id = message.id;
    reply.type = 0;
    reply.reply_room = 0;
    reply.status = status;
    std::ignore = port_.reply(reply);
}

void DriverSession::join_pump() {
    if (pump_.joinable())
        pump_.join();
}

}  // namespace castport
