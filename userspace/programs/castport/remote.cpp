// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/remote.h"

#include <unistd.h>

#include <algorithm>
#include <span>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/dbus/agent.h"
#include "userspace/lib/settings/bus_options.h"
#include "userspace/programs/castport/attempt.h"
#include "userspace/programs/castport/bus_json.h"
#include "userspace/programs/castport/failure.h"
#include "userspace/programs/castport/prompt.h"
#include "userspace/programs/castport/watch.h"

namespace castport::remote {
namespace {

// Runs `command` with a client, and prints its result as JSON or as `describe` words it.
template <typename Describe, typename Command>
Result<> run_and_show(const Options& options, const Describe& describe, const Command& command) {
    const Result<Json> result =
        Client::open().and_then([&](const auto& client) { return command(*client); });
    if (!result)
        return fail_command(result.error(), options.json);
    return write_all(STDOUT_FILENO, options.json ? result->dump(2) + "\n" : describe(*result));
}

Result<Json> call_scan(const Client& client, double seconds) {
    g_autoptr(GVariant) sinks = nullptr;
    g_auto(GStrv) warnings = nullptr;
    return client
        .call(castport_daemon_call_scan_sync, static_cast<uint32_t>(seconds * 1000), &sinks,
              &warnings)
        .map([&] {
            Json scan{{"sinks", to_json(sinks)}, {"warnings", Json::array()}};
            for (const char* warning : std::span(warnings, g_strv_length(warnings)))
                scan["warnings"].push_back(printable(warning));
            return scan;
        });
}

Result<Json> call_list(const Client& client) {
    g_autoptr(GVariant) sinks = nullptr;
    return client.call(castport_daemon_call_list_remembered_sync, &sinks).map([&] {
        return Json{{"sinks", to_json(sinks)}};
    });
}

// An IP address would overrule the daemon's choice of the safer transport, so it is used last.
std::string target_of(const Json& sink, const Json& all) {
    const std::string name = sink.value("name", "");
    const bool is_unique = !name.empty() && std::ranges::count_if(all, [&](const Json& other) {
                                                return other.value("name", "") == name;
                                            }) == 1;
    return is_unique && sink.contains("network_address")
               ? name
               : sink.value("direct_address", sink.value("address", ""));
}

// The last TV, or else the TV that the user picks from a scan.
Result<std::string> choose_sink(const Client& client, int signals) {
    const auto remembered = call_list(client);
    if (!remembered)
        return fail(remembered.error());
    if (const Json& sinks = remembered->at("sinks");
        !sinks.empty() && sinks[0].contains("last_used"))
        return sinks[0].value("target", "");
    if (isatty(STDIN_FILENO) == 0)
        return fail("no TV has been connected yet; name one that `castport scan` lists");
    std::ignore = write_all(STDERR_FILENO, "Looking for TVs\n");
    const auto scan = call_scan(client, 0);
    if (!scan)
        return fail(scan.error());
    const Json& sinks = scan->at("sinks");
    if (sinks.empty())
        return fail("no TV was found; open screen mirroring on the TV, and see `castport doctor`");
    std::ignore = write_all(STDERR_FILENO, describe_choices(sinks));
    return prompt_for_number(sinks.size(), signals).map([&](size_t number) {
        return target_of(sinks[number - 1], sinks);
    });
}

}  // namespace

Result<> scan(const Options& options) {
    if (!options.json && isatty(STDERR_FILENO) != 0)
        std::ignore = write_all(STDERR_FILENO, "Looking for TVs\n");
    return run_and_show(options, describe_sinks,
                        [&](const Client& client) { return call_scan(client, options.seconds); });
}

// D-Bus carries only UTF-8, so a typed name goes through printable(). The daemon does the same to
// sinks' names, so the two still match.
Result<> connect(const Options& options) {
    // This must come before GDBus starts its thread, which inherits the signal mask.
    const auto signals = catch_stop_signals();
    if (!signals)
        return fail_command(signals.error(), options.json);
    g_autoptr(GVariant) chosen = g_variant_ref_sink(settings::to_bus_options(options.settings));
    return run_and_show(options, describe_connection, [&](const Client& client) {
        api::start_agent();
        return (options.sink.empty() ? choose_sink(client, signals->get())
                                     : printable(options.sink))
            .and_then([&](const std::string& sink) {
                return attempt_connection(client, sink, chosen, signals->get(),
                                          options.json ? STDERR_FILENO : STDOUT_FILENO);
            })
            .and_then([&] { return status_from_properties(client.proxy()); });
    });
}

Result<> disconnect(const Options& options) {
    return run_and_show(options, describe_disconnection, [](const Client& client) {
        gboolean disconnected = FALSE;
        return client.call(castport_daemon_call_disconnect_sync, &disconnected).map([&] {
            return Json{{"disconnected", disconnected != FALSE}};
        });
    });
}

Result<> status(const Options& options) {
    if (options.watch) {
        const Result<> watched = watch_status(options);
        return watched ? watched : fail_command(watched.error(), options.json);
    }
    const auto describe = [&](const Json& status) {
        return describe_status(status, options.verbose);
    };
    return run_and_show(options, describe, [](const Client& client) {
        return client.fetch_properties().and_then(
            [&] { return status_from_properties(client.proxy()); });
    });
}

Result<> set(const Options& options) {
    return run_and_show(options, describe_settings, [&](const Client& client) {
        g_autoptr(GVariant) now = nullptr;
        return client
            .call(castport_daemon_call_set_sync, settings::to_bus_changes(options.changes), &now)
            .map([&] {
                return Json{{"settings", to_json(now)}};
            });
    });
}

Result<> list(const Options& options) {
    return run_and_show(options, describe_remembered, call_list);
}

Result<> modes(const Options& options) {
    return run_and_show(options, describe_modes, [](const Client& client) {
        g_autoptr(GVariant) list = nullptr;
        return client.call(castport_daemon_call_get_modes_sync, &list).map([&] {
            return to_modes(list);
        });
    });
}

Result<> forget(const Options& options) {
    return run_and_show(options, describe_forgotten, [&](const Client& client) {
        g_autoptr(GVariant) sink = nullptr;
        return client.call(castport_daemon_call_forget_sync, printable(options.sink).c_str(), &sink)
            .map([&] {
                return Json{{"forgotten", to_json(sink)}};
            });
    });
}

}  // namespace castport::remote
