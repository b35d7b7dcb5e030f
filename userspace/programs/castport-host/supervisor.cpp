// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/supervisor.h"

#include <fmt/format.h>
#include <sys/socket.h>

#include <cstdlib>

#include "userspace/programs/castport-host/log.h"

namespace castport {
namespace {

constexpr size_t kMaxTextBytes = 4096;

bool hung_up(int socket) {
    return wait_for({Watch(socket, POLLRDHUP)}, kImmediately).any();
}

std::string describe_overrun(Phase phase) {
    const auto blame_driver = [](const char* work) {
        return fmt::format(
            "the driver took over {} s to {} and was killed; report this to its author",
            kPhaseLimit.count(), work);
    };
    switch (phase) {
    case Phase::Starting:
        return blame_driver("return from start");
    case Phase::Started:
        return blame_driver("take a data-rate notification or a setting");
    case Phase::Stopping:
        return blame_driver("stop");
    case Phase::Destroying:
        return blame_driver("destroy its context");
    default:
        return fmt::format("the source or the trace took over {} s to close; check both",
                           kPhaseLimit.count());
    }
}

}  // namespace

Supervisor::Supervisor(Fd control, Fd stop_fd)
    : control_(std::move(control)), stop_fd_(std::move(stop_fd)) {
    // An owner that has stopped reading must not hold up the watchdog for long.
    const timeval limit{.tv_sec = 1};
    setsockopt(control_.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
    thread_ = std::thread(&Supervisor::run, this);
}

Supervisor::~Supervisor() {
    closing_.set();
    thread_.join();
}

void Supervisor::end(const Outcome& outcome) {
    const std::lock_guard lock(mutex_);
    if (deadline_)
        return;
    deadline_ = Clock::now() + kPhaseLimit;
    Outcome told = outcome;
    told.link_lost = !outcome.orderly() &&
                     (phase_ == Phase::Starting || phase_ == Phase::Started) &&
                     (outcome.status == CASTPORT_STATUS_MISSING_KEEPALIVE || hung_up(rtsp_socket_));
    kHostLog.debug("ending while {}: {}", to_string(phase_), outcome.message);
    send_outcome(told);
    // This wakes the driver's start if it is waiting for the sink, but still lets it send a
    // teardown.
    if (phase_ == Phase::Starting && std::this_thread::get_id() != starting_thread_)
        shutdown(rtsp_socket_, SHUT_RD);
    ending_.set();
}

void Supervisor::end_with_failure(const Outcome& outcome) {
    end(outcome);
    send_outcome(outcome);
}

bool Supervisor::ending() const {
    const std::lock_guard lock(mutex_);
    return deadline_.has_value();
}

// If the owner has gone, run() notices and ends the session.
void Supervisor::send(control::Message message) {
    std::ignore = control::send(control_.get(), std::move(message));
}

void Supervisor::send_outcome(Outcome outcome) {
    outcome.message = outcome.message.substr(0, kMaxTextBytes);
    send(std::move(outcome));
}

void Supervisor::enter(Phase phase, uint32_t session_flags) {
    {
        const std::lock_guard lock(mutex_);
        phase_ = phase;
        if (deadline_)
            deadline_ = Clock::now() + kPhaseLimit;
    }
    kHostLog.debug("phase: {}", to_string(phase));
    send(control::PhaseEntered{phase, session_flags});
}

void Supervisor::set_detail(std::string_view name, std::string_view value) {
    send(Detail{std::string(name.substr(0, kMaxTextBytes)),
                std::string(value.substr(0, kMaxTextBytes))});
}

void Supervisor::report_stream(const castport_stream_report& report) {
    send(StreamStatus::from(report));
}

void Supervisor::set_monitor(bool connected, const std::vector<castport_mode>& modes) {
    send(control::MonitorChanged{connected, modes});
}

void Supervisor::report_input(const castport_input& input) {
    const auto* data = static_cast<const char*>(input.data);
    send(control::InputArrived{input.type, input.id, input.x, input.y,
                               std::string(data, data + input.size)});
}

std::optional<Supervisor::Link> Supervisor::wait_for_link() {
    wait_for({ending_.fd(), linked_.fd()});
    std::unique_lock lock(mutex_);
    if (deadline_ || !link_)
        return std::nullopt;
    phase_ = Phase::Starting;
    rtsp_socket_ = link_->rtsp_socket.get();
    starting_thread_ = std::this_thread::get_id();
    auto link = std::exchange(link_, std::nullopt);
    lock.unlock();
    enter(Phase::Starting);
    return link;
}

std::vector<control::ChangeSetting> Supervisor::take_changes() {
    const std::lock_guard lock(mutex_);
    changed_.clear();
    return std::exchange(changes_, {});
}

std::optional<castport_data_rate> Supervisor::take_data_rate() {
    const std::lock_guard lock(mutex_);
    if (data_rate_gone_)
        return std::nullopt;
    return std::exchange(data_rate_, {.encoder_bit_rate = data_rate_.encoder_bit_rate,
                                      .max_tx_bit_rate = data_rate_.max_tx_bit_rate});
}

bool Supervisor::radio_was_away_since(Clock::time_point start) const {
    const std::lock_guard lock(mutex_);
    return radio_away_until_ > start;
}

void Supervisor::run() {
    while (!ending()) {
        const Ready ready = wait_for({closing_.fd(), ending_.fd(), control_.get(), stop_fd_.get()});
        if (ready.has(closing_.fd()))
            return;
        if (ready.has(stop_fd_.get()) || (ready.has(control_.get()) && !read_message()))
            end({.cause = Outcome::Cause::Stopped, .message = "stopped on request"});
    }
    enforce_deadline();
}

bool Supervisor::read_message() {
    auto message = control::receive(control_.get());
    if (!message)
        return false;
    const std::lock_guard lock(mutex_);
    if (auto* start = std::get_if<control::Start>(&*message);
        start != nullptr && start->rtsp_socket) {
        if (!data_rate_fed_)
            data_rate_.encoder_bit_rate = start->rates.current_bit_rate;
        link_ = std::move(*start);
        linked_.set();
    } else if (const auto* update = std::get_if<control::DataRate>(&*message)) {
        if (update->rate)
            add_data_rate(*update->rate);
        else
            data_rate_gone_ = true;
    } else if (auto* change = std::get_if<control::ChangeSetting>(&*message)) {
        changes_.push_back(std::move(*change));
        changed_.set();
    } else if (const auto* away = std::get_if<control::RadioAway>(&*message)) {
        radio_away_until_ = Clock::now() + std::chrono::milliseconds(away->duration_ms);
    }
    return true;
}

void Supervisor::add_data_rate(const castport_data_rate& rate) {
    data_rate_fed_ = true;
    data_rate_.encoder_bit_rate = rate.encoder_bit_rate;
    data_rate_.max_tx_bit_rate = rate.max_tx_bit_rate;
    data_rate_.transmitted_frames += rate.transmitted_frames;
    data_rate_.failed_frames += rate.failed_frames;
    data_rate_.retried_frames += rate.retried_frames;
    data_rate_.multiple_retry_frames += rate.multiple_retry_frames;
}

void Supervisor::enforce_deadline() {
    std::chrono::milliseconds left{};
    do {
        const std::lock_guard lock(mutex_);
        const auto now = Clock::now();
        left = std::chrono::ceil<std::chrono::milliseconds>(deadline_.value_or(now) - now);
        if (left.count() <= 0 && phase_ == Phase::Creating) {
            // Loading can be slow, and no sink is connected yet, so this overrun is not a failure.
            send(control::PhaseEntered{Phase::Finished});
            std::_Exit(EXIT_SUCCESS);
        }
        if (left.count() <= 0) {
            send_outcome(Outcome::failure(describe_overrun(phase_)));
            std::_Exit(EXIT_FAILURE);
        }
    } while (!wait_readable(closing_.fd(), left));
}

}  // namespace castport
