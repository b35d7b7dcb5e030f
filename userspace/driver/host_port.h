// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <optional>
#include <span>
#include <string>

#include "userspace/lib/port/port.h"

namespace castport::driver {

// The host's callbacks, as a port and the few calls beside it. Any thread may call.
class HostPort final : public Port {
public:
    HostPort(castport_host* host, const castport_callbacks& callbacks)
        : host_(host), callbacks_(callbacks) {}

    int control(unsigned long request, void* argument) override;

    // Ends the session. end_status.h says which status each error gives.
    void report_failure(const Error& error) const;
    void report_event(uint32_t event);
    void report_link(const castport_link_sample& sample) const;
    void report_input(const castport_input& input) const;
    void report_stream(const castport_stream_report& report) const;
    void transcribe(const std::string& text) const;
    std::optional<std::string> setting(const char* name) const;
    void set_detail(const char* name, const std::string& value) const;
    // Empty unless the source is a film.
    std::optional<castport_film> film() const;
    void read_film_sound(uint64_t time_ns, std::span<int16_t> samples, uint32_t channels) const;

    using DataRateHandler = void (*)(void* context, const castport_data_rate* rate);
    int register_data_rate(void* context, DataRateHandler handler) const;

private:
    castport_host* host_;
    castport_callbacks callbacks_;
};

}  // namespace castport::driver
