// SPDX-License-Identifier: MIT
// Parses the command line. This is the only file that includes CLI11: each command is a function
// that takes a structure of options.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <functional>
#include <memory>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"
#include "userspace/programs/castport/cast.h"
#include "userspace/programs/castport/doctor.h"
#include "userspace/programs/castport/help.h"
#include "userspace/programs/castport/remote.h"
#include "userspace/programs/castport/trace.h"

namespace castport {
namespace {

constexpr int kExitUsage = 2;

using Command = std::function<Result<>()>;

// Returns the options that the command's arguments will fill in. If the command line names this
// command, `chosen` becomes a call of `function` with those options.
template <typename Options>
Options& bind_command(CLI::App& command, Result<> (*function)(const Options&), Command& chosen) {
    const auto options = std::make_shared<Options>();
    command.callback([=, &chosen] { chosen = [=] { return function(*options); }; });
    return *options;
}

// Another driver may take values that the default driver does not, so a bad value for a driver's
// setting is stored as it is. check_driver_flags() rejects it later.
void store(settings::Values& values, const settings::Setting& setting, const std::string& text) {
    const auto valid = values.set(setting, setting.name, text);
    if (!valid && !setting.is_for_driver())
        throw CLI::ValidationError(valid.error().message);
    if (!valid)
        values.set_unchecked(std::string(setting.name), text);
}

void check_driver_flags(const settings::Values& values) {
    if (!settings::is_default_driver(values.text("session.driver")))
        return;
    for (const auto& [name, text] : values.for_driver()) {
        const settings::Setting* setting = find(settings::kSetFlag, name);
        if (setting == nullptr || !setting->allows(settings::kCastFlag))
            continue;
        if (const auto valid = parse_value(*setting, name, text); !valid)
            throw CLI::ValidationError(valid.error().message);
    }
}

CLI::Option* add_setting_flag(CLI::App& command, const settings::Setting& setting,
                              settings::Values& values) {
    const std::string flags = fmt::format("{}", fmt::join(settings::flags_of(setting), ","));
    std::string help(setting.help);
    if (!setting.unit.empty())
        help += fmt::format(", in {}", setting.unit);
    if (setting.type == settings::Type::Boolean)
        return command.add_flag_function(
            flags, [&](int64_t count) { store(values, setting, count > 0 ? "true" : "false"); },
            help);
    if (!setting.default_value.empty())
        help += fmt::format(" (default: {})", setting.default_value);
    return command
        .add_option_function<std::string>(
            flags, [&](const std::string& text) { store(values, setting, text); }, help)
        ->type_name(std::string(setting.choices.empty() ? setting.placeholder : setting.choices));
}

std::pair<std::string, std::string> split_assignment(const std::string& pair) {
    const size_t equals = pair.find('=');
    if (equals == 0 || equals == std::string::npos)
        throw CLI::ValidationError("'" + pair + "' is not NAME=VALUE");
    return {pair.substr(0, equals), pair.substr(equals + 1)};
}

void add_set_flag(CLI::App& command, settings::Values& values) {
    const auto set = [&values](const std::vector<std::string>& pairs) {
        for (const std::string& pair : pairs) {
            const auto [name, text] = split_assignment(pair);
            values.set_from_set_flag(name, text);
        }
    };
    command
        .add_option_function<std::vector<std::string>>(
            "--set", set, "Set one of the driver's settings; may be repeated")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
}

// A name of several words needs no quotes.
CLI::Option* add_sink(CLI::App& command, std::string& sink) {
    const auto join = [&sink](const std::vector<std::string>& words) {
        sink = fmt::format("{}", fmt::join(words, " "));
    };
    return command
        .add_option_function<std::vector<std::string>>(
            "NAME-OR-ADDRESS", join, "The TV's address, its name, or a part of its name")
        ->type_name("")
        ->check([](const std::string& text) { return text.empty() ? "must not be empty" : ""; });
}

void add_connect_flags(CLI::App& command, settings::Values& values) {
    for (const settings::Setting& setting : settings::kTable) {
        if (!setting.allows(settings::kBusOption))
            continue;
        if (setting.bus_choice.empty()) {
            add_setting_flag(command, setting, values);
            continue;
        }
        const std::string only(setting.bus_choice);
        add_setting_flag(command, setting, values)
            ->description(fmt::format("Use no {}", setting.name))
            ->type_name(only)
            ->check([only](const std::string& text) {
                return text == only ? ""
                                    : "only '" + only +
                                          "' can be given here; other values come from the "
                                          "configuration file";
            });
    }
    command.parse_complete_callback([&values] { check_driver_flags(values); });
}

void add_changes(CLI::App& command, settings::Changes& changes) {
    const auto add = [&changes](const std::vector<std::string>& pairs) {
        for (const std::string& pair : pairs) {
            const auto [name, text] = split_assignment(pair);
            if (const auto added = settings::add_change(changes, name, text); !added)
                throw CLI::ValidationError(added.error().message);
        }
    };
    command
        .add_option_function<std::vector<std::string>>(
            "SETTING", add,
            fmt::format("The names are {}. The value 'auto' takes a change back",
                        names_for(settings::kChange)))
        ->type_name("")
        ->required();
    command.footer(
        "Examples:\n  castport set bitrate=4M latency=game\n  castport set mode=720p\n  castport "
        "set mute=on");
}

void add_remote_commands(CLI::App& app, Command& chosen) {
    const auto add = [&](const char* name, const char* help, auto* function) {
        CLI::App* command = app.add_subcommand(name, help);
        remote::Options* options = &bind_command(*command, function, chosen);
        command->add_flag("--json", options->json, "Print JSON");
        return std::pair(command, options);
    };
    const auto [scan, scan_options] = add("scan", "List the TVs nearby", remote::scan);
    scan->add_option("--seconds", scan_options->seconds, "How long to scan")
        ->check(CLI::Range(0.1, 300.0));
    const auto [connect, connect_options] =
        add("connect", "Connect a TV as a monitor; without a name, the last TV", remote::connect);
    add_sink(*connect, connect_options->sink);
    add_connect_flags(*connect, connect_options->settings);
    add("disconnect", "End the session", remote::disconnect);
    const auto [status, status_options] =
        add("status", "Show the session's TV, mode, bit rate, loss and latency", remote::status);
    status->add_flag("-w,--watch", status_options->watch, "Show each change, until Ctrl-C");
    status->add_flag("-v,--verbose", status_options->verbose, "Also show the stream's formats");
    const auto [set, set_options] =
        add("set", "Change a setting of the session, and remember it for this TV", remote::set);
    add_changes(*set, set_options->changes);
    add("list", "List the remembered TVs", remote::list);
    add("modes", "List the monitor's modes", remote::modes);
    const auto [forget, forget_options] =
        add("forget", "Delete a TV's pairing and settings", remote::forget);
    add_sink(*forget, forget_options->sink)->required();
}

void add_cast(CLI::App& app, Command& chosen) {
    CLI::App& command =
        *app.add_subcommand("cast", "Run one session in the foreground, without the daemon");
    CastOptions& options = bind_command(command, cast, chosen);
    CLI::Option* sink = add_sink(command, options.sink);
    CLI::Option* listen = command
                              .add_option("--listen", options.listen,
                                          "Wait for a TV to connect here; port 0 picks a free port")
                              ->type_name("ADDRESS:PORT")
                              ->excludes(sink);
    command.parse_complete_callback([=, &options] {
        check_driver_flags(options.settings);
        if (sink->empty() && listen->empty())
            throw CLI::RequiredError("NAME-OR-ADDRESS or --listen");
    });
    command.add_option("--link-rate", options.link_rate_kbps, "The link's capacity, in kbit/s")
        ->type_name("KBPS")
        ->needs(listen);
    for (const settings::Setting& setting : settings::kTable) {
        if (!setting.allows(settings::kCastFlag))
            continue;
        CLI::Option* flag = add_setting_flag(command, setting, options.settings);
        // The other sections are about setting up a link, which --listen skips.
        if (setting.section != "session")
            listen->excludes(flag);
    }
    add_set_flag(command, options.settings);
    command.add_flag("-v,--verbose", options.verbose, "Show the session's debug log");
}

void add_trace(CLI::App& app, Command& chosen) {
    CLI::App& group = *app.add_subcommand("trace", "Analyse a trace made by `cast --trace`");
    group.require_subcommand(1);
    const auto add = [&](const char* name, const char* help, auto* function) {
        CLI::App* command = group.add_subcommand(name, help);
        TraceOptions* options = &bind_command(*command, function, chosen);
        command->add_option("FILE", options->file, "A trace, as CSV")->required();
        if (function != trace_export)
            command->add_flag("--json", options->json, "Print JSON");
        return std::pair(command, options);
    };
    const auto [report, report_options] =
        add("report", "Show latency, dropped frames and bit rate", trace_report);
    report->add_option("--svg", report_options->output, "Also draw a timeline in this file")
        ->type_name("FILE.svg");
    add("check", "List the chunk rules that a trace breaks", trace_check);
    const auto [compare, compare_options] =
        add("compare", "Show two traces side by side", trace_compare);
    compare->add_option("OTHER", compare_options->other_file, "The second trace")->required();
    const auto [convert, export_options] = add("export", "Write JSON for Perfetto", trace_export);
    convert
        ->add_option("-o,--output", export_options->output,
                     "Write to this file instead of standard output")
        ->type_name("FILE.json");
}

void add_doctor(CLI::App& app, Command& chosen) {
    CLI::App& command = *app.add_subcommand("doctor", "Check this computer, and say what to fix");
    DoctorOptions& options = bind_command(command, run_doctor, chosen);
    command.add_option("CHECK", options.checks, "Run only these checks, named as in the report");
    command.add_option("-c,--config", options.config, "Read this file instead of castport.toml")
        ->type_name("PATH");
    command.add_flag("--encode", options.encode, "Also test the encoder's output and speed");
    command.add_flag("--json", options.json, "Print JSON");
}

int report_error(const std::string& message, int exit_status) {
    std::fprintf(stderr, "castport: %s\n", printable(message).c_str());
    return exit_status;
}

Result<> check_command_name(const CLI::App& app, const std::string& typed) {
    std::vector<std::string> commands{"help"};
    for (const CLI::App* command : app.get_subcommands({}))
        commands.push_back(command->get_name());
    if (typed.starts_with('-') || std::ranges::count(commands, typed) > 0)
        return {};
    const std::string meant = suggest_command(typed, commands);
    return fail(fmt::format(
        "there is no command {}; {}", excerpt(typed),
        meant.empty() ? "see `castport help`" : "did you mean `castport " + meant + "`?"));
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
    app.footer(kExamples);

    std::vector<std::string> arguments(argv + 1, argv + argc);
    if (arguments.empty() || arguments.front() == "help") {
        std::erase(arguments, "help");
        arguments.emplace_back("--help");
    }
    if (const auto known = check_command_name(app, arguments.front()); !known)
        return report_error(known.error().message, kExitUsage);
    try {
        // CLI11 takes the arguments in reverse order.
        std::ranges::reverse(arguments);
        app.parse(arguments);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    } catch (const CLI::ParseError& error) {
        const auto commands = app.get_subcommands();
        const std::string command = commands.empty() ? "" : commands.front()->get_name() + " ";
        return report_error(std::string(error.what()) + "; see `castport " + command + "--help`",
                            kExitUsage);
    }
    if (!chosen)
        return report_error("no command was given; see `castport --help`", kExitUsage);
    const Result<> result = chosen();
    return result ? EXIT_SUCCESS : report_error(result.error().message, EXIT_FAILURE);
}

}  // namespace
}  // namespace castport

int main(int argc, char** argv) {
    try {
        return castport::run(argc, argv);
    } catch (const std::bad_alloc&) {
        return castport::report_error("out of memory", EXIT_FAILURE);
    } catch (const std::exception& error) {
        return castport::report_error(error.what(), EXIT_FAILURE);
    }
}
