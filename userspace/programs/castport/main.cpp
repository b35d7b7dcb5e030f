// SPDX-License-Identifier: MIT
// The command line. Only this file sees CLI11: each command is a function of its own options.
#include <CLI/CLI.hpp>
#include <cstdio>
#include <functional>
#include <memory>

#include "userspace/lib/base/terminal.h"
#include "userspace/programs/castport/cast.h"
#include "userspace/programs/castport/doctor.h"
#include "userspace/programs/castport/remote.h"
#include "userspace/programs/castport/trace.h"

namespace castport {
namespace {

constexpr int kExitUsage = 2;
constexpr const char* kModeHelp = "The mode to ask the sink for, like 1920x1080@60";
constexpr const char* kBitrateHelp = "The video's bit rate, in kbit/s";

using Command = std::function<Result<>()>;

// Gives the command's options, for its arguments to fill in. `chosen` runs it, if it was asked for.
template <typename Options>
Options& bind_command(CLI::App& command, Result<> (*function)(const Options&), Command& chosen) {
    const auto options = std::make_shared<Options>();
    command.callback([=, &chosen] { chosen = [=] { return function(*options); }; });
    return *options;
}

void add_driver_settings(CLI::App& command, std::map<std::string, std::string>& settings) {
    const auto add = [&](const std::string& name, const char* form, const char* help) {
        command
            .add_option_function<std::string>(
                "--" + name,
                [&settings, name](const std::string& value) { settings[name] = value; }, help)
            ->type_name(form);
    };
    add("audio", "AUDIO", "silence, tone, loopback, auto, alsa:DEVICE or gst:DESCRIPTION");
    add("encoder", "ENCODER", "auto, va, v4l2, nvenc, x264, openh264 or gst:DESCRIPTION");
    add("mode", "WxH@HZ", kModeHelp);
    add("bitrate", "KBPS", kBitrateHelp);
    command
        .add_option_function<std::vector<std::string>>(
            "--set",
            [&settings](const std::vector<std::string>& pairs) {
                for (const std::string& pair : pairs) {
                    const size_t equals = pair.find('=');
                    if (equals == 0 || equals == std::string::npos)
                        throw CLI::ValidationError("--set", "'" + pair + "' is not NAME=VALUE");
                    settings[pair.substr(0, equals)] = pair.substr(equals + 1);
                }
            },
            "Any other setting of the driver; may be repeated")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
}

CLI::Option* add_sink(CLI::App& command, std::string& sink) {
    return command
        .add_option("NAME-OR-ADDRESS", sink, "The sink; any unambiguous part of its name")
        ->check([](const std::string& text) { return text.empty() ? "it is empty" : ""; });
}

void add_link_options(CLI::App& command, std::string& way, bool& pin) {
    command.add_option("--way", way, "Only over Wi-Fi Direct, or only over the same network")
        ->check(CLI::IsMember({"direct", "network"}));
    command.add_flag("--pin", pin, "Pair by PIN, even where the sink would take its button");
}

void add_remote_commands(CLI::App& app, Command& chosen) {
    const auto add = [&](const char* name, const char* help, auto* function) {
        CLI::App* command = app.add_subcommand(name, help);
        remote::Options* options = &bind_command(*command, function, chosen);
        command->add_flag("--json", options->json, "Print JSON");
        return std::pair(command, options);
    };
    const auto [scan, scanning] = add("scan", "List the sinks nearby", remote::scan);
    scan->add_option("--seconds", scanning->seconds, "How long to look")
        ->check(CLI::Range(0.1, 300.0));
    const auto [connect, connecting] = add("connect", "Make a sink a monitor", remote::connect);
    add_sink(*connect, connecting->sink)->required();
    add_link_options(*connect, connecting->way, connecting->pin);
    connect->add_option("--mode", connecting->mode, kModeHelp)->type_name("WxH@HZ");
    connect->add_option("--bitrate", connecting->bitrate_kbps, kBitrateHelp)->type_name("KBPS");
    add("disconnect", "End the session", remote::disconnect);
    add("status", "Show the session's sink, mode, bit rate, loss and latency", remote::status);
    add("modes", "List the monitor's modes", remote::modes);
    const auto [forget, forgetting] = add("forget", "Delete a pairing", remote::forget);
    add_sink(*forget, forgetting->sink)->required();
}

void add_cast(CLI::App& app, Command& chosen) {
    CLI::App& command =
        *app.add_subcommand("cast", "Run one session in the foreground, with no daemon");
    CastOptions& options = bind_command(command, cast, chosen);
    CLI::Option* sink = add_sink(command, options.sink);
    CLI::Option* listen =
        command
            .add_option("--listen", options.listen, "Wait for a sink here; port 0 picks a free one")
            ->type_name("ADDRESS:PORT")
            ->excludes(sink);
    command.parse_complete_callback([=] {
        if (sink->empty() && listen->empty())
            throw CLI::RequiredError("NAME-OR-ADDRESS or --listen");
    });
    add_link_options(command, options.way, options.pin);
    command.add_option("--interface", options.interface, "The radio to use for Wi-Fi Direct")
        ->type_name("NAME");
    command.add_option("--rtsp-port", options.rtsp_port, "Ours, for a named sink (7236)")
        ->type_name("PORT");
    for (const char* for_a_named_sink : {"--way", "--pin", "--interface", "--rtsp-port"})
        listen->excludes(for_a_named_sink);
    command
        .add_option("--source", options.source,
                    "kms (the default), test, test:still, file:PATH or gst:DESCRIPTION")
        ->type_name("SOURCE");
    add_driver_settings(command, options.settings);
    command.add_option("--link-rate", options.link_rate_kbps, "What the link carries, in kbit/s")
        ->type_name("KBPS")
        ->needs(listen);
    command.add_option("--device", options.device, "The control node, for the kms source")
        ->type_name("PATH");
    command.add_option("--driver", options.driver, "A user-mode driver's file, or its name")
        ->type_name("PATH");
    command.add_option("--trace", options.trace, "Record each step of each frame")
        ->type_name("FILE.csv");
    command.add_option("--transcript", options.transcript, "Save the RTSP messages, without keys")
        ->type_name("FILE");
    command.add_flag_callback(
        "--input", [&options] { options.settings["input"] = "true"; },
        "Let the sink's keyboard, mouse and touch screen drive this machine");
    command.add_flag("-v,--verbose", options.verbose, "Show what the session's process logs");
}

void add_trace(CLI::App& app, Command& chosen) {
    CLI::App& group = *app.add_subcommand("trace", "Study a trace made by `cast --trace`");
    group.require_subcommand(1);
    const auto add = [&](const char* name, const char* help, auto* function) {
        CLI::App* command = group.add_subcommand(name, help);
        TraceOptions* options = &bind_command(*command, function, chosen);
        command->add_option("FILE", options->file, "A trace, as CSV")->required();
        if (function != trace_export)
            command->add_flag("--json", options->json, "Print JSON");
        return std::pair(command, options);
    };
    const auto [report, reported] = add("report", "Show latency, drops and bit rate", trace_report);
    report->add_option("--svg", reported->output, "Also draw a timeline")->type_name("FILE.svg");
    add("check", "Name each chunk rule that a trace breaks", trace_check);
    const auto [compare, compared] = add("compare", "Show two traces side by side", trace_compare);
    compare->add_option("OTHER", compared->other_file, "The trace to hold against it")->required();
    const auto [convert, converted] = add("export", "Write JSON for Perfetto", trace_export);
    convert->add_option("-o,--output", converted->output, "Instead of the standard output")
        ->type_name("FILE.json");
}

void add_doctor(CLI::App& app, Command& chosen) {
    CLI::App& command = *app.add_subcommand("doctor", "Check this machine, and say what to mend");
    DoctorOptions& options = bind_command(command, run_doctor, chosen);
    command.add_option("CHECK", options.checks, "Only these checks, by their names in the report");
    command.add_option("-c,--config", options.config, "castportd's file, if not the usual one")
        ->type_name("PATH");
    command.add_flag("--encode", options.encode, "Try the encoder: encode, decode, compare, time");
    command.add_flag("--json", options.json, "Print JSON");
}

int complain(const std::string& message, int exit_status) {
    std::fprintf(stderr, "castport: %s\n", printable(message).c_str());
    return exit_status;
}

int run(int argc, char** argv) {
    CLI::App app("Makes a Miracast TV a monitor.", "castport");
    app.set_version_flag("--version", "castport " CASTPORT_VERSION);
    app.require_subcommand(0, 1);
    Command chosen;
    add_remote_commands(app, chosen);
    add_cast(app, chosen);
    add_trace(app, chosen);
    add_doctor(app, chosen);

    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    } catch (const CLI::ParseError& error) {
        const auto commands = app.get_subcommands();
        const std::string command = commands.empty() ? "" : commands.front()->get_name() + " ";
        return complain(std::string(error.what()) + "; see `castport " + command + "--help`",
                        kExitUsage);
    }
    if (!chosen)
        return complain("no command was given; see `castport --help`", kExitUsage);
    const Result<> result = chosen();
    return result ? EXIT_SUCCESS : complain(result.error().message, EXIT_FAILURE);
}

}  // namespace
}  // namespace castport

int main(int argc, char** argv) {
    try {
        return castport::run(argc, argv);
    } catch (const std::exception& error) {
        return castport::complain(error.what(), EXIT_FAILURE);
    }
}
