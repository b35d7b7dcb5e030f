// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <atomic>
#include <map>
#include <mutex>
#include <string>
#include <thread>

#include "userspace/lib/port/port.h"
#include "userspace/programs/castport-host/rate_estimator.h"
#include "userspace/programs/castport-host/source/display.h"
#include "userspace/programs/castport-host/supervisor.h"

namespace castport {

using SettingValues = std::map<std::string, std::string, std::less<>>;

// Implements the callbacks that the host offers to a driver.
class Context {
public:
    // `display` is null for the kernel's port.
    Context(Port& port, Supervisor& supervisor, SettingValues settings, Display* display);

    castport_host* handle() { return reinterpret_cast<castport_host*>(this); }
    static const castport_callbacks kCallbacks;

    // Call this before the driver's start. The transcript may be empty.
    void set_link(const std::string& sink_name, Fd transcript);

    // Without a value, the setting is unset.
    void replace_setting(const std::string& name, const std::optional<std::string>& value);

    void report_status(uint32_t status, int32_t diagnostic, const char* message);
    // Ends the session, since the port has failed with this errno.
    void report_port_failure(int code);

    // Runs the driver's start or stop, from which it may register for data rates.
    template <typename EntryPoint>
    void run_start_or_stop(const EntryPoint& entry_point) {
        registering_thread_ = std::this_thread::get_id();
        entry_point();
        registering_thread_ = std::thread::id();
    }
    // Call this on the thread that runs start and stop. A null `rate` is the last notification.
    void notify_data_rate(const castport_data_rate* rate);
    void discard_link_samples();

private:
    using Notify = void (*)(void*, const castport_data_rate*);

    static Context& of(castport_host* host) { return *reinterpret_cast<Context*>(host); }
    int io_control(unsigned long request, void* argument);
    int register_data_rate(void* context, Notify notify);
    const char* setting(const char* name);
    std::optional<castport_film> film() const;
    int read_film_sound(uint64_t time_ns, int16_t* samples, uint32_t frames) const;
    void transcribe(std::string_view text);

    Port& port_;
    Supervisor& supervisor_;
    Display* const display_;

    std::mutex settings_lock_;
    SettingValues settings_;
    std::vector<SettingValues::node_type> replaced_;  // the driver may still point into these

    std::mutex transcript_lock_;
    Fd transcript_;
    size_t transcript_bytes_ = 0;

    std::mutex estimator_lock_;
    RateEstimator estimator_;

    std::atomic<std::thread::id> registering_thread_;
    bool registered_ = false;
    Notify notify_ = nullptr;
    void* notify_context_ = nullptr;
};

}  // namespace castport
