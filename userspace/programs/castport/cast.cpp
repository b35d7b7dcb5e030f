// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/cast.h"

#include <unistd.h>

#include <cstdlib>

#include "userspace/lib/base/log.h"
#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/session/account.h"
#include "userspace/lib/session/config.h"
#include "userspace/lib/session/connection.h"
#include "userspace/programs/castport/prompt.h"

namespace castport {
namespace {

// The session continues even if standard output has been closed.
void say(const std::string& line) {
    std::ignore = write_all(STDOUT_FILENO, printable(line) + "\n");
}

Result<HostOptions> host_options(const CastOptions& options) {
    const bool verbose = options.verbose || std::getenv("GST_DEBUG") != nullptr;
    HostOptions host = connection::make_host_options(options.settings);
    host.log_fd = verbose ? STDERR_FILENO : -1;
    if (host.loop && !host.source.starts_with("file:"))
        return fail("--loop needs --source file:PATH", EINVAL);
    if (host.mirrored_card().empty())
        return host;
    // Mirroring is started as root, but the process that talks to the TV must not stay root.
    const auto groups = options.settings.list("session.groups");
    auto unprivileged = unprivileged_host(host, options.settings.text("session.user"), groups);
    return unprivileged ? unprivileged : unprivileged_host(host, "nobody", groups);
}

class ConsolePrompter final : public link::Prompter {
    void step(const std::string& text) override { say(text); }
    Result<std::string> ask_pin(int cancel) override { return prompt_for_pin(cancel); }
};

// Prints what has changed in the session's status.
class ConsoleObserver {
public:
    explicit ConsoleObserver(bool verbose) : verbose_(verbose) {}

    void operator()(const connection::ConnectionEvent& event) {
        const auto* now = std::get_if<SessionStatus>(&event);
        if (now == nullptr)
            return;
        const SessionStatus before = std::exchange(shown_, *now);
        for (const auto& [name, value] : now->details_changed_since(before)) {
            // These two change every second, and would flood the terminal.
            if (name == "loss" || name == "latency")
                continue;
            // The format names H.264's profile and level, and `mode` says the rest.
            if (verbose_ || name != "format")
                say(fmt::format("{}: {}", name == "sink" ? "TV" : name, value));
        }
        if (now->monitor != before.monitor)
            say(now->monitor ? "Monitor plugged in" : "Monitor unplugged");
    }

private:
    bool verbose_;
    SessionStatus shown_;
};

// A driver reads only the settings that it knows, so it would silently ignore a misspelt name.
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
    const auto host = host_options(options);
    if (!host)
        return fail(host.error());
    const connection::Listener listener = ConsoleObserver(options.verbose);
    ConsolePrompter prompter;
    if (!options.listen.empty())
        return Endpoint::parse(options.listen).map([&](const Endpoint& local) {
            return connection::listen(local, uint64_t{options.link_rate_kbps} * 1000, *host,
                                      listener, prompter, cancel);
        });

    const auto target = connection::make_target(options.sink, options.settings);
    connection::TransportSet transports(connection::make_link_config(options.settings));
    return connection::connect(transports, target, *host, listener, prompter, cancel);
}

}  // namespace

Result<> cast(const CastOptions& options) {
    log::start("castport", options.verbose);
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
