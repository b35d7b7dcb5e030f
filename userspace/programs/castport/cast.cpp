// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/cast.h"

#include <unistd.h>

#include <cstdlib>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/session/connection.h"
#include "userspace/lib/settings/settings.h"
#include "userspace/programs/castport/prompt.h"

namespace castport {
namespace {

// A reader that has gone is no reason to end the session.
void say(const std::string& line) {
    std::ignore = write_all(STDOUT_FILENO, printable(line) + "\n");
}

HostOptions host_options(const CastOptions& options) {
    const bool verbose = options.verbose || std::getenv("GST_DEBUG") != nullptr;
    return {.source = options.source,
            .node = options.device.empty() ? kDefaultControlNode : options.device,
            .driver = options.driver,
            .settings = options.settings,
            .trace_path = options.trace,
            .transcript_path = options.transcript,
            .log_fd = verbose ? STDERR_FILENO : -1};
}

class Narrator final : public connection::Observer {
    void step(const std::string& text) override { say(text); }
    Result<std::string> await_pin(int cancel) override { return prompt_for_pin(cancel); }

    void detail_changed(const DetailChanged& detail) override {
        // These two change every second.
        if (detail.name != "loss" && detail.name != "latency")
            say(detail.name + ": " + detail.value);
    }

    void monitor_changed(const MonitorChanged& monitor) override {
        if (!monitor.only_modes)
            say(monitor.connected ? "Monitor plugged in" : "Monitor unplugged");
    }
};

// A driver asks only for the names that it knows, and so would pass over a misspelt one.
Result<> check_names(const CastOptions& options) {
    if (!driver::is_default(options.driver))
        return {};
    for (const auto& [name, value] : options.settings) {
        if (const auto valid = driver::check_setting(name, value);
            !valid && valid.error().code == ENOENT)
            return fail(
                valid.error().message +
                    "; see `man castport.toml`, or name the driver that has it with --driver",
                EINVAL);
    }
    return {};
}

Result<Outcome> run(const CastOptions& options, int cancel) {
    if (const auto known = check_names(options); !known)
        return fail(known.error());
    Narrator narrator;
    if (!options.listen.empty())
        return Endpoint::parse(options.listen).map([&](const Endpoint& local) {
            return connection::listen(local, uint64_t{options.link_rate_kbps} * 1000,
                                      host_options(options), narrator, cancel);
        });

    connection::Target target{.name_or_address = options.sink, .options = {.use_pin = options.pin}};
    if (!options.way.empty()) {
        const auto way = connection::parse_transport(options.way);
        if (!way)
            return fail(way.error());
        target.transport = *way;
    }
    connection::LinkConfig config;
    config.direct.interface = options.interface;
    if (options.rtsp_port)
        config.direct.rtsp_port = config.network.rtsp_port = *options.rtsp_port;
    // The driver's setting of this name is for a slow machine, whose link is slow too. The driver
    // refuses a bad value.
    if (const auto patience = options.settings.find("patience"); patience != options.settings.end())
        config.network.patience = static_cast<int>(
            std::clamp(std::strtol(patience->second.c_str(), nullptr, 10), 1L, 100L));
    config.direct.patience = config.network.patience;
    connection::TransportSet ways(config);
    return connection::connect(ways, target, host_options(options), narrator, cancel);
}

}  // namespace

Result<> cast(const CastOptions& options) {
    const auto signals = catch_stop_signals();
    const auto outcome = signals.and_then([&](const Fd& fd) { return run(options, fd.get()); });
    if (!outcome)
        return fail(outcome.error());
    if (!outcome->orderly())
        return fail(outcome->message);
    say("Session ended: " + outcome->message);
    return {};
}

}  // namespace castport
