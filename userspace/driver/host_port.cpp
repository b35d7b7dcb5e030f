// SPDX-License-Identifier: MIT
#include "userspace/driver/host_port.h"

#include "userspace/driver/end_status.h"
#include "userspace/driver/logs.h"

namespace castport::driver {

int HostPort::control(unsigned long request, void* argument) {
    if (request == CASTPORT_IOCTL_NEXT_CHUNKS)
        return callbacks_.get_next_chunks(host_, static_cast<castport_next_chunks*>(argument));
    if (request == CASTPORT_IOCTL_REPORT) {
        callbacks_.report_statistic(host_, static_cast<const castport_statistic*>(argument));
        return 0;
    }
    return callbacks_.io_control(host_, request, argument);
}

void HostPort::report_failure(const Error& error) const {
    kDriverLog.debug("the session ends: {}", error.message);
    const auto [status, diagnostic] = end_status_of(error);
    callbacks_.report_session_status(host_, status, diagnostic, error.message.c_str());
}

void HostPort::report_event(uint32_t event) {
    std::ignore = report({.type = CASTPORT_STAT_EVENT, .code = event});
}

void HostPort::report_link(const castport_link_sample& sample) const {
    callbacks_.report_link(host_, &sample);
}

void HostPort::report_input(const castport_input& input) const {
    callbacks_.report_input(host_, &input);
}

void HostPort::report_stream(const castport_stream_report& report) const {
    callbacks_.report_stream(host_, &report);
}

void HostPort::transcribe(const std::string& text) const {
    callbacks_.transcribe(host_, text.c_str());
}

std::optional<std::string> HostPort::setting(const char* name) const {
    const char* value = callbacks_.get_setting(host_, name);
    return value != nullptr ? std::optional<std::string>(value) : std::nullopt;
}

void HostPort::set_detail(const char* name, const std::string& value) const {
    callbacks_.set_detail(host_, name, value.c_str());
}

std::optional<castport_film> HostPort::film() const {
    castport_film film{};
    return callbacks_.get_film(host_, &film) == 0 ? std::optional(film) : std::nullopt;
}

void HostPort::read_film_sound(uint64_t time_ns, std::span<int16_t> samples,
                               uint32_t channels) const {
    callbacks_.read_film_sound(host_, time_ns, samples.data(), samples.size() / channels);
}

int HostPort::register_data_rate(void* context, DataRateHandler handler) const {
    return callbacks_.register_data_rate(host_, context, handler);
}

}  // namespace castport::driver
