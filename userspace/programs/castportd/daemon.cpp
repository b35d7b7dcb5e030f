// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/daemon.h"

#include <glib-unix.h>
#include <unistd.h>

#include <array>
#include <cstdio>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/dbus/api.h"
#include "userspace/programs/castportd/bus.h"
#include "userspace/programs/castportd/log.h"

namespace castport::daemon {
namespace {

constexpr int kExitUsage = 2;
constexpr int kExitConfig = 78;  // EX_CONFIG. The unit tells systemd not to restart after it

struct Options {
    std::string config_path;  // empty for the default
    bool check = false;
    bool verbose = false;
    bool version = false;
};

Result<Options> parse_options(int argc, char** argv) {
    g_autofree char* path = nullptr;
    gboolean check = FALSE;
    gboolean verbose = FALSE;
    gboolean version = FALSE;
    const std::string config_help = "Read this file instead of " + config_path({});
    const std::array<GOptionEntry, 5> entries{{
        {"config", 'c', 0, G_OPTION_ARG_FILENAME, static_cast<void*>(&path), config_help.c_str(),
         "PATH"},
        {"check", 0, 0, G_OPTION_ARG_NONE, &check, "Only check the configuration"},
        {"verbose", 'v', 0, G_OPTION_ARG_NONE, &verbose, "Log the details that a bug report needs"},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, "Show the version"},
    }};
    g_autoptr(GOptionContext) context = g_option_context_new(nullptr);
    g_option_context_set_summary(context, "Connects Miracast TVs as monitors, for `castport`.");
    g_option_context_add_main_entries(context, entries.data(), nullptr);
    g_autoptr(GError) error = nullptr;
    if (!g_option_context_parse(context, &argc, &argv, &error))
        return fail(error->message);
    if (argc > 1)
        return fail(std::string("Unexpected argument ") + argv[1]);
    return Options{path != nullptr ? path : "", check != FALSE, verbose != FALSE, version != FALSE};
}

Result<Config> configure(const Options& options) {
    auto config = load_config(options.config_path);
    if (config && options.verbose)
        config->host.log_fd = STDERR_FILENO;
    return config;
}

Result<> own_name(GDBusConnection* bus) {
    constexpr uint32_t kDoNotQueue = 4;
    constexpr uint32_t kPrimaryOwner = 1;
    g_autoptr(GError) error = nullptr;
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        bus, "org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus", "RequestName",
        g_variant_new("(su)", api::kName, kDoNotQueue), G_VARIANT_TYPE("(u)"),
        G_DBUS_CALL_FLAGS_NONE, -1, nullptr, &error);
    if (reply == nullptr) {
        g_dbus_error_strip_remote_error(error);
        return fail(std::string(error->message) +
                    "; run castportd as root, with its bus policy installed");
    }
    uint32_t result = 0;
    g_variant_get(reply, "(u)", &result);
    if (result != kPrimaryOwner)
        return fail("another castportd is running; stop it first");
    return {};
}

Result<> serve(Config config, const TransportFactory& make_transports) {
    const auto signals = catch_stop_signals();
    if (!signals)
        return fail(signals.error());
    g_autoptr(GError) error = nullptr;
    g_autoptr(GDBusConnection) bus = g_bus_get_sync(G_BUS_TYPE_SYSTEM, nullptr, &error);
    if (bus == nullptr)
        return fail(std::string("cannot reach the system bus: ") + error->message +
                    "; start D-Bus, or use `castport cast`, which needs none");
    g_dbus_connection_set_exit_on_close(bus, FALSE);

    connection::Transports transports = make_transports(config.link);
    Service service(std::move(config), std::move(transports));
    BusObject object(bus, service);
    if (auto published = object.publish().and_then([&] { return own_name(bus); }); !published)
        return published;
    service.start([&] { object.update(); });

    bool stopping = false;
    g_unix_fd_add(
        signals->get(), G_IO_IN,
        [](int, GIOCondition, gpointer flag) -> gboolean {
            *static_cast<bool*>(flag) = true;
            return G_SOURCE_REMOVE;
        },
        &stopping);
    while (!stopping && !g_dbus_connection_is_closed(bus))
        g_main_context_iteration(nullptr, TRUE);

    bool stopped = false;
    service.shut_down([&] { stopped = true; });
    while (!stopped)
        g_main_context_iteration(nullptr, TRUE);
    g_dbus_connection_flush_sync(bus, nullptr, nullptr);
    return stopping ? Result<>() : fail("the connection to the system bus was lost");
}

int report_failure(const std::string& message, int exit_status) {
    kLog.error("{}", message);
    return exit_status;
}

int run_command_line(int argc, char** argv, const TransportFactory& make_transports) {
    const auto options = parse_options(argc, argv);
    log::start("castportd", options && options->verbose);
    if (!options)
        return report_failure(options.error().message + "; see `castportd --help`", kExitUsage);
    if (options->version) {
        std::puts("castportd " CASTPORT_VERSION);
        return EXIT_SUCCESS;
    }
    auto config = configure(*options);
    if (!config)
        return report_failure(config.error().message, kExitConfig);
    if (options->check)
        return EXIT_SUCCESS;
    kLog.debug("version " CASTPORT_VERSION ", configuration {}", config_path(options->config_path));
    const Result<> served = serve(std::move(*config), make_transports);
    return served ? EXIT_SUCCESS : report_failure(served.error().message, EXIT_FAILURE);
}

}  // namespace

int run(int argc, char** argv, const TransportFactory& make_transports) {
    try {
        return run_command_line(argc, argv, make_transports);
    } catch (const std::exception& error) {
        return report_failure(error.what(), EXIT_FAILURE);
    }
}

}  // namespace castport::daemon
