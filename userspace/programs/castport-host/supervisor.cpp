// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/supervisor.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <cstdlib>

namespace castport {
namespace {

using control::Kind;

constexpr size_t kMaxTextBytes = 4096;

bool hung_up(int socket) {
    pollfd state{socket, POLLRDHUP};
    return poll(&state, 1, 0) > 0;
}

std::string describe_overrun(Phase phase) {
    const auto blame_driver = [](const char* work) {
        return fmt::format(
            "the driver took over {} s to {} and was killed; report this to its author",
            kPhaseLimit.count(), work);
    };
    switch (phase) {
    case Phase::Starting:
        return blame_driver("give up starting");
    case Phase::Started:
        return blame_driver("take a data-rate notification");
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
    tell(told);
    // This wakes a start that waits for the sink, and leaves it able to say goodbye.
    if (phase_ == Phase::Starting && std::this_thread::get_id() != starting_thread_)
        shutdown(rtsp_socket_, SHUT_RD);
    ending_.set();
}

void Supervisor::end_anyway(const Outcome& outcome) {
    end(outcome);
    tell(outcome);
}

bool Supervisor::ending() const {
    const std::lock_guard lock(mutex_);
    return deadline_.has_value();
}

void Supervisor::tell(const Outcome& outcome) {
    std::ignore = control::send(
        control_.get(),
        {.kind = Kind::Outcome,
         .numbers = {static_cast<uint64_t>(outcome.cause), outcome.status, outcome.link_lost},
         .texts = {outcome.message.substr(0, kMaxTextBytes)}});
}

void Supervisor::enter(Phase phase, uint32_t session_flags) {
    {
        const std::lock_guard lock(mutex_);
        phase_ = phase;
        if (deadline_)
            deadline_ = Clock::now() + kPhaseLimit;
    }
    std::ignore = control::send(
        control_.get(),
        {.kind = Kind::Phase, .numbers = {static_cast<uint64_t>(phase), session_flags}});
}

void Supervisor::set_detail(std::string_view name, std::string_view value) {
    std::ignore =
        control::send(control_.get(), {.kind = Kind::Detail,
                                       .texts = {std::string(name.substr(0, kMaxTextBytes)),
                                                 std::string(value.substr(0, kMaxTextBytes))}});
}

void Supervisor::set_monitor(bool connected, const std::vector<castport_mode>& modes) {
    std::ignore = control::send(
        control_.get(),
        {.kind = Kind::Monitor, .numbers = {connected}, .texts = control::to_texts(modes)});
}

void Supervisor::report_input(const castport_input& input) {
    const auto* data = static_cast<const char*>(input.data);
    std::ignore = control::send(control_.get(),
                                {.kind = Kind::Input,
                                 .numbers = {input.type, input.id, static_cast<uint32_t>(input.x),
                                             static_cast<uint32_t>(input.y)},
                                 .data = std::string(data, data + input.size)});
}

std::optional<Supervisor::Link> Supervisor::wait_for_link() {
    std::array<pollfd, 2> fds{{{ending_.fd(), POLLIN}, {linked_.fd(), POLLIN}}};
    while (poll(fds.data(), fds.size(), -1) <= 0) {
    }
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

std::optional<castport_data_rate> Supervisor::take_data_rate() {
    const std::lock_guard lock(mutex_);
    if (data_rate_gone_)
        return std::nullopt;
    return std::exchange(data_rate_, {.encoder_bit_rate = data_rate_.encoder_bit_rate,
                                      .max_tx_bit_rate = data_rate_.max_tx_bit_rate});
}

void Supervisor::run() {
    enum { Closing, Ending, Owner, Stop };
    std::array<pollfd, 4> fds{{{closing_.fd(), POLLIN},
                               {ending_.fd(), POLLIN},
                               {control_.get(), POLLIN},
                               {stop_fd_.get(), POLLIN}}};
    while (fds[Ending].revents == 0) {
        if (poll(fds.data(), fds.size(), -1) <= 0)
            continue;
        if (fds[Closing].revents != 0)
            return;
        if (fds[Stop].revents != 0 || (fds[Owner].revents != 0 && !read_packet()))
            end({.cause = Outcome::Cause::Stopped, .message = "stopped on request"});
    }
    enforce_deadline();
}

bool Supervisor::read_packet() {
    auto packet = control::receive(control_.get());
    if (!packet)
        return false;
    const std::lock_guard lock(mutex_);
    if (packet->kind == Kind::Start && !packet->fds.empty()) {
        const auto& numbers = packet->numbers;
        auto& fds = packet->fds;
        if (numbers[3] != 0)
            fds.emplace(fds.begin() + 1);
        fds.resize(3);
        packet->texts.resize(1);
        link_ = {std::move(fds[0]),
                 {numbers[0], numbers[1], numbers[2]},
                 packet->texts[0],
                 std::move(fds[1]),
                 std::move(fds[2])};
        if (!data_rate_fed_)
            data_rate_.encoder_bit_rate = numbers[0];
        linked_.set();
    } else if (packet->kind == Kind::DataRate) {
        add_data_rate(*packet);
    } else if (packet->kind == Kind::DataRateGone) {
        data_rate_gone_ = true;
    }
    return true;
}

void Supervisor::add_data_rate(const control::Packet& packet) {
    data_rate_fed_ = true;
    data_rate_.encoder_bit_rate = packet.numbers[0];
    data_rate_.max_tx_bit_rate = packet.numbers[1];
    data_rate_.transmitted_frames += packet.numbers[2];
    data_rate_.failed_frames += packet.numbers[3];
    data_rate_.retried_frames += packet.numbers[4];
    data_rate_.multiple_retry_frames += packet.numbers[5];
}

void Supervisor::enforce_deadline() {
    std::chrono::milliseconds left{};
    do {
        const std::lock_guard lock(mutex_);
        const auto now = Clock::now();
        left = std::chrono::ceil<std::chrono::milliseconds>(deadline_.value_or(now) - now);
        if (left.count() <= 0 && phase_ == Phase::Creating) {
            // Loading may well be slow, and there is no sink yet that misses its goodbye.
            std::ignore = control::send(
                control_.get(),
                {.kind = Kind::Phase, .numbers = {static_cast<uint64_t>(Phase::Finished)}});
            std::_Exit(EXIT_SUCCESS);
        }
        if (left.count() <= 0) {
            tell(Outcome::failure(describe_overrun(phase_)));
            std::_Exit(EXIT_FAILURE);
        }
    } while (!wait_readable(closing_.fd(), left));
}

}  // namespace castport
