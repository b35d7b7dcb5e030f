// SPDX-License-Identifier: MIT
#include "userspace/lib/session/launcher.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <cstring>

#include "userspace/lib/base/log.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/trace/row.h"

namespace castport {
namespace {

constexpr log::Category kLauncherLog("castport-launcher");

// A host enforces kPhaseLimit itself, and says what overran. This deadline catches a host that is
// stuck.
constexpr std::chrono::seconds kDeadline = kPhaseLimit + std::chrono::seconds(1);

constexpr std::chrono::nanoseconds kFifoRetryPeriod = std::chrono::milliseconds(100);

constexpr size_t kMessagesPerDispatch = 64;
constexpr size_t kMaxTextBytes = 1024;

std::string host_program() {
    const char* path = secure_getenv("CASTPORT_HOST");
    return path != nullptr ? path : CASTPORT_HOST_PATH;
}

std::string scanout_program() {
    const char* path = secure_getenv("CASTPORT_SCANOUT");
    return path != nullptr ? path : CASTPORT_SCANOUT_PATH;
}

Result<std::pair<Fd, Fd>> make_control_pair() {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) < 0)
        return fail_errno("cannot create the session's control socket");
    return std::pair(Fd(ends[0]), Fd(ends[1]));
}

std::string describe_death(int status) {
    if (status == 128 + SIGKILL || status == 128 + SIGTERM)
        return "the session's process was killed; if nobody did that, look for a lack of memory "
               "in the kernel's log";
    const std::string how = status > 128 ? fmt::format("crashed ({})", strsignal(status - 128))
                                         : fmt::format("exited early with status {}", status);
    return fmt::format("the session's process {}; report this to the driver's author", how);
}

// Sending to a host that has exited is not an error here, because its exit status explains more.
Result<> send_to_host(const Fd& socket, control::Message message) {
    auto sent = control::send(socket.get(), std::move(message));
    if (sent || sent.error().code == EPIPE || sent.error().code == ECONNRESET)
        return {};
    return fail_errno("cannot reach the session's process", sent.error().code);
}

// Gives EAGAIN for a FIFO that has no reader yet.
Result<> open_record(Fd& file, const char* what, const std::string& path, std::string_view header) {
    if (path.empty() || file)
        return {};
    const std::string remedy = fmt::format("; choose another place for the {}", what);
    auto created = create_file(path, AwaitReader::No);
    if (!created && created.error().code == EAGAIN)
        return fail(fmt::format("waiting for a program to read {}", path), EAGAIN);
    if (!created)
        return fail(created.error().message + remedy);
    if (const auto written = write_all(created->get(), header); !written)
        return fail(fail_errno("cannot write " + path, written.error().code).value().message +
                    remedy);
    file = std::move(*created);
    return {};
}

}  // namespace

Result<std::unique_ptr<HostProcess>> HostProcess::launch(const HostOptions& options) {
    Result<Fd> port = options.source == "kms" ? open_control_node(options.node) : Fd();
    if (!port)
        return fail(port.error());

    auto ends = make_control_pair();
    if (!ends)
        return fail(ends.error());
    Fd ours = std::move(ends->first);
    const Fd theirs = std::move(ends->second);
    const Fd nowhere(open("/dev/null", O_WRONLY | O_CLOEXEC));
    if (!nowhere)
        return fail_errno("cannot open /dev/null");
    const int log = options.log_fd >= 0 ? options.log_fd : nowhere.get();

    auto child = Child::spawn({.argv = {host_program()},
                               .environment = options.environment,
                               .descriptors = {{STDOUT_FILENO, log},
                                               {STDERR_FILENO, log},
                                               {control::kHostDescriptor, theirs.get()}}});
    if (!child)
        return fail(child.error().message +
                    "; install Castport, or run it under `meson devenv -C build`");

    std::unique_ptr<HostProcess> host(new HostProcess(std::move(*child), std::move(ours), options));
    const auto done =
        host->watch().and_then([&] { return host->set_up(options, std::move(*port)); });
    if (!done)
        return fail(done.error());
    return host;
}

HostProcess::HostProcess(Child child, Fd control, const HostOptions& options)
    : child_(std::move(child)),
      control_(std::move(control)),
      deadline_(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK)),
      fifo_retry_(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK)),
      epoll_(epoll_create1(EPOLL_CLOEXEC)),
      trace_path_(options.trace_path),
      transcript_path_(options.transcript_path) {}

HostProcess::~HostProcess() {
    if (!finished_)
        kill_all();
}

Result<> HostProcess::watch() {
    fcntl(control_.get(), F_SETFL, O_NONBLOCK);
    for (const int fd : {control_.get(), deadline_.get(), fifo_retry_.get(), child_.fd()}) {
        epoll_event event{.events = EPOLLIN};
        if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &event) < 0)
            return fail_errno("cannot watch the session's process");
    }
    return {};
}

// Returns the host's end of the socket to the helper.
Result<Fd> HostProcess::start_scanout(const std::string& card) {
    auto ends = make_control_pair();
    if (!ends)
        return fail(ends.error());
    auto child = Child::spawn({.argv = {scanout_program(), card},
                               .descriptors = {{control::kHostDescriptor, ends->second.get()}}});
    if (!child)
        return fail(
            child.error().message +
            "; mirroring needs a build with -Dmirror=enabled, and the right to run that program");
    scanout_.emplace(std::move(*child));
    return std::move(ends->first);
}

Result<> HostProcess::set_up(const HostOptions& options, Fd port) {
    const std::string card = options.mirrored_card();
    Result<Fd> scanout = card.empty() ? Fd() : start_scanout(card);
    if (!scanout)
        return fail(scanout.error());
    kLauncherLog.debug("started host {} with source '{}' and driver '{}'", child_.pid(),
                       options.source, options.driver);
    auto sent =
        send_to_host(control_, control::Setup{options.identity, options.source, options.driver,
                                              options.settings, log::verbose(), std::move(port),
                                              options.loop, std::move(*scanout)});
    if (!sent && sent.error().code == EMSGSIZE)
        return fail("the source and the settings are over 64 KiB together; shorten them", EMSGSIZE);
    return sent;
}

void HostProcess::start(Fd rtsp_socket, const castport_link_rates& rates,
                        const std::string& sink_name,
                        std::map<std::string, std::string> sink_settings) {
    if (std::exchange(has_link_, true) || ending_)
        return;
    link_ = control::Start{.rtsp_socket = std::move(rtsp_socket),
                           .rates = rates,
                           .sink_name = sink_name,
                           .settings = std::move(sink_settings)};
    hand_over_link();
}

void HostProcess::hand_over_link() {
    if (!link_ || !ready_)
        return;
    link_->trace = std::move(trace_);
    link_->transcript = std::move(transcript_);
    const auto sent = send_to_host(control_, std::move(*link_));
    link_.reset();
    if (!sent)
        fail_and_stop(sent.error());
}

void HostProcess::change_setting(control::ChangeSetting change) {
    if (const auto sent = send_to_host(control_, std::move(change)); !sent && !ending_)
        fail_and_stop(sent.error());
}

// If the host has stopped reading, data rates are dropped instead of blocking the owner.
void HostProcess::update_data_rate(const castport_data_rate& rate) {
    std::ignore = control::send(control_.get(), control::DataRate{rate});
}

void HostProcess::end_data_rate() {
    std::ignore = control::send(control_.get(), control::DataRate{});
}

void HostProcess::report_scan(std::chrono::milliseconds duration) {
    std::ignore =
        control::send(control_.get(), control::RadioAway{static_cast<uint32_t>(duration.count())});
}

void HostProcess::stop() {
    if (std::exchange(ending_, true))
        return;
    link_.reset();
    shutdown(control_.get(), SHUT_WR);
    renew_deadline();
}

void HostProcess::fail_and_stop(const Error& error) {
    conclude(Outcome::failure(error.message));
    stop();
}

std::vector<HostEvent> HostProcess::dispatch() {
    if (finished_)
        return {};
    read_messages(kMessagesPerDispatch);
    if (uint64_t expiries = 0; read(fifo_retry_.get(), &expiries, sizeof expiries) > 0)
        get_ready();
    if (wait_readable(child_.fd(), {})) {
        finish();
    } else if (uint64_t expiries = 0; read(deadline_.get(), &expiries, sizeof expiries) > 0) {
        conclude(Outcome::failure(
            fmt::format("the session's process did not end within {} s and was killed; report "
                        "this to the driver's author",
                        kPhaseLimit.count())));
        kill_all();
    }
    return std::exchange(events_, {});
}

void HostProcess::read_messages(size_t limit) {
    for (size_t count = 0; count < limit; ++count) {
        auto message = control::receive(control_.get());
        if (message) {
            handle(*message);
        } else if (message.error().code == EBADMSG) {
            fail_and_stop(
                {"the session's process sent a malformed message; report this to the driver's "
                 "author"});
        } else {
            if (message.error().code != EAGAIN) {
                epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, control_.get(), nullptr);
                stop();
            }
            return;
        }
    }
}

void HostProcess::handle(control::Message& message) {
    if (const auto* phase = std::get_if<PhaseEntered>(&message)) {
        enter(*phase);
    } else if (const auto* detail = std::get_if<Detail>(&message)) {
        add_detail(*detail);
    } else if (const auto* stream = std::get_if<StreamStatus>(&message)) {
        report_status_if(status_.update(*stream));
    } else if (auto* monitor = std::get_if<control::MonitorChanged>(&message)) {
        report_status_if(status_.set_monitor(monitor->connected, std::move(monitor->modes)));
    } else if (auto* input = std::get_if<InputArrived>(&message)) {
        events_.emplace_back(std::move(*input));
    } else if (const auto* changed = std::get_if<SettingChanged>(&message)) {
        events_.emplace_back(*changed);
    } else if (auto* outcome = std::get_if<Outcome>(&message)) {
        conclude(std::move(*outcome));
        stop();
    }
}

void HostProcess::enter(const PhaseEntered& event) {
    if (event.phase <= phase_)
        return;
    phase_ = event.phase;
    if (ending_)
        renew_deadline();
    if (phase_ == Phase::Ready)
        return get_ready();
    events_.emplace_back(event);
    if (phase_ == Phase::Started && !status_.monitor) {
        status_.waiting_for_monitor =
            (event.session_flags & CASTPORT_SESSION_MONITOR_CONNECTED) == 0;
        report_status_if(status_.waiting_for_monitor);
    }
}

// The owner hears that the host is ready once the trace and the transcript are open.
void HostProcess::get_ready() {
    if (ending_)
        return;
    const auto opened = open_records();
    if (opened) {
        ready_ = true;
        hand_over_link();
        events_.emplace_back(PhaseEntered{Phase::Ready, 0});
    } else if (opened.error().code == EAGAIN) {
        add_detail({"fifo", opened.error().message});
        const itimerspec when{.it_value = {.tv_nsec = kFifoRetryPeriod.count()}};
        timerfd_settime(fifo_retry_.get(), 0, &when, nullptr);
    } else {
        fail_and_stop(opened.error());
    }
}

Result<> HostProcess::open_records() {
    return open_record(trace_, "trace", trace_path_, trace::kHeader).and_then([&] {
        return open_record(transcript_, "transcript", transcript_path_,
                           "# Castport " CASTPORT_VERSION ", as the source\n\n");
    });
}

void HostProcess::add_detail(const Detail& detail) {
    report_status_if(status_.update(detail));
}

void HostProcess::report_status_if(bool changed) {
    if (changed)
        events_.emplace_back(status_);
}

// Keeps the first cause, unless that was orderly and something failed afterwards.
void HostProcess::conclude(Outcome outcome) {
    outcome.message = printable(outcome.message.substr(0, kMaxTextBytes));
    if (!outcome_ || (outcome_->orderly() && !outcome.orderly()))
        outcome_ = std::move(outcome);
}

void HostProcess::renew_deadline() {
    const itimerspec when{.it_value = {.tv_sec = kDeadline.count()}};
    timerfd_settime(deadline_.get(), 0, &when, nullptr);
}

// The host leads a process group, whose id cannot be reused until the host is reaped.
void HostProcess::kill_all() {
    kill(-child_.pid(), SIGKILL);
    child_.signal(SIGKILL);
}

void HostProcess::finish() {
    kill_all();
    const int status = child_.wait({}).value_or(0);
    shutdown(control_.get(), SHUT_RD);
    read_messages(SIZE_MAX);
    scanout_.reset();
    finished_ = true;
    for (const int fd : {deadline_.get(), fifo_retry_.get(), child_.fd()})
        epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd, nullptr);
    trace_.reset();
    transcript_.reset();

    const Outcome death = Outcome::failure(describe_death(status));
    if (status != 0 || phase_ != Phase::Finished)
        conclude(death);
    kLauncherLog.debug("host {} exited with status {}", child_.pid(), status);
    report_status_if(status_.set_monitor(false));
    events_.emplace_back(outcome_.value_or(death));
}

}  // namespace castport
