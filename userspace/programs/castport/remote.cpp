// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/remote.h"

#include <unistd.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/session/status.h"
#include "userspace/lib/settings/bus_options.h"
#include "userspace/programs/castport/attempt.h"
#include "userspace/programs/castport/describe.h"
#include "userspace/programs/castport/failure.h"

namespace castport::remote {
namespace {

Json to_json(GVariant* value) {
    switch (g_variant_classify(value)) {
    case G_VARIANT_CLASS_BOOLEAN:
        return g_variant_get_boolean(value) != FALSE;
    case G_VARIANT_CLASS_BYTE:
        return g_variant_get_byte(value);
    case G_VARIANT_CLASS_UINT16:
        return g_variant_get_uint16(value);
    case G_VARIANT_CLASS_INT32:
        return g_variant_get_int32(value);
    case G_VARIANT_CLASS_STRING:
        return printable(g_variant_get_string(value, nullptr));
    default:
        if (!g_variant_is_container(value))
            return nullptr;
    }
    const bool dictionary = g_variant_is_of_type(value, G_VARIANT_TYPE("a{s*}")) != FALSE;
    Json children = dictionary ? Json::object() : Json::array();
    for (size_t i = 0; i < g_variant_n_children(value); ++i) {
        g_autoptr(GVariant) element = g_variant_get_child_value(value, i);
        Json child = to_json(element);
        if (dictionary)
            children[child[0].get<std::string>()] = child[1];
        else
            children.push_back(child);
    }
    return g_variant_is_of_type(value, G_VARIANT_TYPE_VARIANT) ? children[0] : children;
}

// Runs `command` with a client, and prints its result as JSON or as `describe` words it.
template <typename Command>
Result<> run_and_show(const Options& options, std::string (*describe)(const Json&),
                      const Command& command) {
    const Result<Json> result =
        Client::open().and_then([&](const auto& client) { return command(*client); });
    if (!result)
        return fail_command(result.error(), options.json);
    return write_all(STDOUT_FILENO, options.json ? result->dump(2) + "\n" : describe(*result));
}

// A whole number is printed without a fraction. A negative value means unknown.
Json measurement(double value) {
    if (!(value >= 0 && value < 1e15))
        return nullptr;
    return value == std::trunc(value) ? Json(static_cast<int64_t>(value)) : Json(value);
}

Json mode_name(GVariant* value) {
    VideoMode mode;
    g_variant_get(value, "(qqq)", &mode.width, &mode.height, &mode.refresh_hz);
    return mode.width == 0 ? Json() : Json(mode.to_string());
}

Result<Json> status_from_properties(CastportDaemon* daemon) {
    if (castport_daemon_get_state(daemon) == nullptr)
        return fail(
            "the running castportd is older than this castport; run `sudo systemctl restart "
            "castportd`");
    Json status{{"state", printable(castport_daemon_get_state(daemon))}};
    const auto put_unless_empty = [&](const char* key, const char* value) {
        if (*value != '\0')
            status[key] = printable(value);
    };
    put_unless_empty("last_end", castport_daemon_get_last_end(daemon));
    if (status["state"] == "idle")
        return status;

    put_unless_empty("sink", castport_daemon_get_sink_name(daemon));
    put_unless_empty("address", castport_daemon_get_sink_address(daemon));
    put_unless_empty("transport", castport_daemon_get_transport(daemon));
    put_unless_empty("way",
                     castport_daemon_get_transport(daemon));  // the key's name in release 0.1
    status["monitor"] = castport_daemon_get_monitor_connected(daemon) != FALSE;
    status["details"] = to_json(castport_daemon_get_details(daemon));
    status["mode"] = mode_name(castport_daemon_get_mode(daemon));
    status["encoder"] = nullptr;
    put_unless_empty("encoder", castport_daemon_get_encoder(daemon));
    const unsigned bitrate_kbps = castport_daemon_get_bitrate_kbps(daemon);
    status["bitrate_kbps"] = bitrate_kbps != 0 ? Json(bitrate_kbps) : Json();
    status["loss_percent"] = measurement(castport_daemon_get_loss_percent(daemon));
    status["latency_ms"] = measurement(castport_daemon_get_latency_ms(daemon));
    return status;
}

Json to_modes(GVariant* list) {
    Json modes = Json::array();
    for (const Json& mode : to_json(list))
        modes.push_back({{"width", mode.at(0)},
                         {"height", mode.at(1)},
                         {"refresh_hz", mode.at(2)},
                         {"vsync_divider", mode.at(3)},
                         {"current", mode.at(4)}});
    return {{"modes", modes}};
}

}  // namespace

Result<> scan(const Options& options) {
    if (!options.json && isatty(STDERR_FILENO) != 0)
        std::ignore = write_all(STDERR_FILENO, "Looking for TVs\n");
    const auto duration_ms = static_cast<uint32_t>(options.seconds * 1000);
    return run_and_show(options, describe_sinks, [&](const Client& client) {
        g_autoptr(GVariant) sinks = nullptr;
        g_auto(GStrv) warnings = nullptr;
        return client.call(castport_daemon_call_scan_sync, duration_ms, &sinks, &warnings).map([&] {
            Json scan{{"sinks", to_json(sinks)}, {"warnings", Json::array()}};
            for (const char* warning : std::span(warnings, g_strv_length(warnings)))
                scan["warnings"].push_back(printable(warning));
            return scan;
        });
    });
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
        return attempt_connection(client, printable(options.sink), chosen, signals->get(),
                                  options.json ? STDERR_FILENO : STDOUT_FILENO)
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
    return run_and_show(options, describe_status, [](const Client& client) {
        return client.fetch_properties().and_then(
            [&] { return status_from_properties(client.proxy()); });
    });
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
