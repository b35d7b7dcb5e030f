// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/context.h"

#include "userspace/lib/trace/row.h"
#include "userspace/programs/castport-host/log.h"

namespace castport {
namespace {

constexpr size_t kMaxTranscriptBytes = 16 << 20;

// For a driver that gives no message of its own.
const char* describe(uint32_t status) {
    switch (status) {
    case CASTPORT_STATUS_MISSING_KEEPALIVE:
        return "the TV stopped answering; check that it is on and in range";
    case CASTPORT_STATUS_SINK_DISCONNECT_REQUEST:
        return "the TV ended the session";
    case CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH:
        return "the link is too slow for 1024x768; move closer to the TV";
    case CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE:
        return "the TV refused a change of mode; connect again and choose another";
    case CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT:
        return "a companion driver ended the session; connect again";
    default:
        return "the driver met an error that it does not name; connect again";
    }
}

bool is_reserved_for_host(unsigned long request) {
    for (const unsigned long own : {CASTPORT_IOCTL_SET_STATE, CASTPORT_IOCTL_READ_LOG,
                                    CASTPORT_IOCTL_NEXT_MESSAGE, CASTPORT_IOCTL_REPLY}) {
        if (_IOC_NR(request) == _IOC_NR(own))
            return true;
    }
    return false;
}

}  // namespace

const castport_callbacks Context::kCallbacks{
    .size = sizeof(castport_callbacks),
    .report_session_status =
        [](castport_host* host, uint32_t status, int32_t diagnostic, const char* message) noexcept {
            of(host).report_status(status, diagnostic, message);
        },
    .io_control = [](castport_host* host, unsigned long request,
                     void* argument) noexcept { return of(host).io_control(request, argument); },
    .report_statistic =
        [](castport_host* host, const castport_statistic* data) noexcept {
            if (data != nullptr)
                std::ignore = of(host).port_.report(*data);
        },
    .get_next_chunks =
        [](castport_host* host, castport_next_chunks* request) noexcept {
            return of(host).io_control(CASTPORT_IOCTL_NEXT_CHUNKS, request);
        },
    .register_data_rate =
        [](castport_host* host, void* context, Notify notify) noexcept {
            return of(host).register_data_rate(context, notify);
        },
    .get_setting = [](castport_host* host,
                      const char* name) noexcept { return of(host).setting(name); },
    .set_detail =
        [](castport_host* host, const char* name, const char* value) noexcept {
            if (name != nullptr && value != nullptr)
                of(host).supervisor_.set_detail(name, value);
        },
    .report_link =
        [](castport_host* host, const castport_link_sample* sample) noexcept {
            const std::scoped_lock lock(of(host).estimator_lock_);
            if (sample != nullptr)
                of(host).estimator_.add(*sample);
        },
    .report_input =
        [](castport_host* host, const castport_input* input) noexcept {
            if (input != nullptr &&
                input->size <= (input->data != nullptr ? CASTPORT_INPUT_MAX_SIZE : 0))
                of(host).supervisor_.report_input(*input);
        },
    .transcribe =
        [](castport_host* host, const char* text) noexcept {
            if (text != nullptr)
                of(host).transcribe(text);
        },
    .report_stream =
        [](castport_host* host, const castport_stream_report* report) noexcept {
            if (report == nullptr)
                return;
            if (Display* display = of(host).display_)
                display->follow(*report);
            of(host).supervisor_.report_stream(*report);
        },
    .get_film =
        [](castport_host* host, castport_film* result) noexcept {
            const auto film = of(host).film();
            if (film && result != nullptr)
                *result = *film;
            return film ? 0 : -ENOENT;
        },
    .read_film_sound =
        [](castport_host* host, uint64_t time_ns, int16_t* samples, uint32_t frames) noexcept {
            return of(host).read_film_sound(time_ns, samples, frames);
        },
};

Context::Context(Port& port, Supervisor& supervisor, SettingValues settings, Display* display)
    : port_(port), supervisor_(supervisor), display_(display), settings_(std::move(settings)) {}

void Context::set_link(const std::string& sink_name, Fd transcript) {
    const std::scoped_lock lock(settings_lock_, transcript_lock_);
    if (!sink_name.empty())
        settings_.emplace("sink", sink_name);
    transcript_ = std::move(transcript);
}

void Context::replace_setting(const std::string& name, const std::optional<std::string>& value) {
    const std::scoped_lock lock(settings_lock_);
    replaced_.push_back(settings_.extract(name));
    if (value)
        settings_.emplace(name, *value);
}

void Context::report_status(uint32_t status, int32_t diagnostic, const char* message) {
    if (status > CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT)
        status = CASTPORT_STATUS_CRITICAL_ERROR;
    std::ignore = port_.report({.type = CASTPORT_STAT_STATUS, .code = status, .value = diagnostic});
    kHostLog.info("status {}, diagnostic {}", trace::status_name(status), diagnostic);

    const bool explained = message != nullptr && *message != '\0';
    const Outcome outcome{Outcome::Cause::Status, status, explained ? message : describe(status)};
    // Under MODE6 the monitor may have departed already, which would count as an orderly end.
    if (status == CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE)
        supervisor_.end_with_failure(outcome);
    else
        supervisor_.end(outcome);
}

// The kernel driver is the user-mode driver's companion.
void Context::report_port_failure(int code) {
    if (code == ENODEV)
        supervisor_.end({Outcome::Cause::Status, CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT,
                         "the display device went away, by a suspend or an unbind; connect again "
                         "once it is back"});
    else
        supervisor_.end(
            Outcome::failure("the display device failed: " + std::generic_category().message(code) +
                             "; see the kernel's log"));
}

int Context::io_control(unsigned long request, void* argument) {
    if (_IOC_TYPE(request) != CASTPORT_IOCTL_BASE || request > UINT32_MAX)
        return -ENOTTY;
    if (is_reserved_for_host(request))
        return -EPERM;
    if (argument == nullptr && _IOC_SIZE(request) != 0)
        return -EFAULT;

    const int result = port_.control(request, argument);
    // A miniport may have its own reason to give ENODEV, so the port is asked again.
    if (result == -ENODEV && !port_.status()) {
        report_port_failure(ENODEV);
    } else if (result == 0 && request == CASTPORT_IOCTL_ARRIVE) {
        supervisor_.set_monitor(true, port_.modes().value_or(std::vector<castport_mode>()));
    } else if (result == 0 && request == CASTPORT_IOCTL_DEPART) {
        supervisor_.set_monitor(false);
        supervisor_.end(
            {.cause = Outcome::Cause::Departure, .message = "the TV's monitor was unplugged"});
    }
    return result;
}

int Context::register_data_rate(void* context, Notify notify) {
    if (std::this_thread::get_id() != registering_thread_.load())
        return -EOPNOTSUPP;
    if (registered_ == (notify != nullptr))
        return -EINVAL;
    registered_ = notify != nullptr;
    notify_ = notify;
    notify_context_ = context;
    return 0;
}

void Context::notify_data_rate(const castport_data_rate* rate) {
    castport_data_rate estimated{};
    if (rate != nullptr) {
        const std::scoped_lock lock(estimator_lock_);
        estimated = *rate;
        estimated.encoder_bit_rate = estimator_.recommend(*rate);
        kHostLog.debug(
            "recommending {} bit/s; the link allows {}, and sent {} frames with {} failed",
            estimated.encoder_bit_rate, rate->encoder_bit_rate, rate->transmitted_frames,
            rate->failed_frames);
    }
    if (notify_ != nullptr)
        notify_(notify_context_, rate != nullptr ? &estimated : nullptr);
    if (rate == nullptr)
        notify_ = nullptr;
}

void Context::discard_link_samples() {
    const std::scoped_lock lock(estimator_lock_);
    kHostLog.debug("leaving this second out of the estimate, because the radio has scanned");
    estimator_.discard_samples();
}

std::optional<castport_film> Context::film() const {
    return display_ != nullptr ? display_->source().film() : std::nullopt;
}

int Context::read_film_sound(uint64_t time_ns, int16_t* samples, uint32_t frames) const {
    const size_t channels = film().value_or(castport_film{}).channels;
    if (channels == 0)
        return -ENOENT;
    if (samples == nullptr)
        return -EFAULT;
    display_->source().read_sound(Source::Clock::time_point(std::chrono::nanoseconds(time_ns)),
                                  {samples, frames * channels});
    return 0;
}

void Context::transcribe(std::string_view text) {
    const std::scoped_lock lock(transcript_lock_);
    if (!transcript_)
        return;
    transcript_bytes_ += text.size();
    const auto written = transcript_bytes_ > kMaxTranscriptBytes
                             ? fail("it has reached 16 MiB")
                             : write_all(transcript_.get(), text);
    if (!written) {
        transcript_.reset();
        supervisor_.set_detail("transcript", "ends here: " + written.error().message);
    }
}

const char* Context::setting(const char* name) {
    const std::scoped_lock lock(settings_lock_);
    const auto found = name != nullptr ? settings_.find(name) : settings_.end();
    return found != settings_.end() ? found->second.c_str() : nullptr;
}

}  // namespace castport
