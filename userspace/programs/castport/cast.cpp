// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/cast.h"

#include <unistd.h>

#include <cstdlib>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/session/config.h"
#include "userspace/lib/session/connection.h"
#include "userspace/programs/castport/prompt.h"

namespace castport {
namespace {

// A reader that has gone is no reason to end the session.
void say(const std::string& line) {
    std::ignore = write_all(STDOUT_FILENO, printable(line) + "\n");
}

HostOptions host_options(const CastOptions& options) {
    const bool verbose = options.verbose || std::getenv("GST_DEBUG") != nullptr;
    HostOptions host = connection::make_host_options(options.settings);
    host.log_fd = verbose ? STDERR_FILENO : -1;
    return host;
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
    if (!settings::is_default_driver(options.settings.text("session.driver")))
        return {};
    for (const auto& [name, value] : options.settings.for_driver()) {
        if (find(settings::kSetFlag, name) == nullptr)
            return fail(
                "there is no setting '" + name +
                    "'; see `man castport.toml`, or name the driver that has it with --driver",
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

    const auto target = connection::make_target(options.sink, options.settings);
    connection::TransportSet transports(connection::make_link_config(options.settings));
    return connection::connect(transports, target, host_options(options), narrator, cancel);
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
