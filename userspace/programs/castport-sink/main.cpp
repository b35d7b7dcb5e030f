// SPDX-License-Identifier: MIT
// castport-sink: a small Miracast receiver that records and reports what a source does.

#include <fmt/format.h>
#include <glib.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <filesystem>

#include "userspace/lib/base/log.h"
#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/programs/castport-sink/comparison.h"
#include "userspace/programs/castport-sink/direct.h"
#include "userspace/programs/castport-sink/network.h"
#include "userspace/programs/castport-sink/observer.h"
#include "userspace/programs/castport-sink/offer.h"
#include "userspace/programs/castport-sink/receiver.h"
#include "userspace/programs/castport-sink/report.h"

namespace castport::sink {
namespace {

using namespace std::chrono_literals;

constexpr int kUsageError = 2;
constexpr const char* kStandardOutput = "-";
constexpr double kMaxSeconds = 1e7;

struct Options {
    std::string source;
    NetworkOptions network;
    DirectOptions direct;
    double retry_seconds = 10;
    OfferOptions offer;
    std::string record_path;
    std::string pcap_path;
    std::string png_path;
    std::string report_path;
    bool json = false;
    std::optional<uint32_t> frames;
    std::optional<double> duration_seconds;
    std::vector<std::string> commands;
    std::string capture_path;
    std::vector<std::string> compared_paths;
};

void describe_direct(CLI::App& app, CLI::App& transport, DirectOptions& options) {
    auto* direct =
        transport.add_option("--direct", options.interface, "Wait for a source on Wi-Fi Direct")
            ->type_name("INTERFACE");
    app.add_option("--wpa-control", options.control_folder, "wpa_supplicant's sockets")
        ->type_name("FOLDER")
        ->needs(direct);
    app.add_option("--go-intent", options.go_intent,
                   "Group owner intent; the higher one owns the group (7)")
        ->check(CLI::Range(0, 15))
        ->needs(direct);
    app.add_option("--addresses", options.addresses, "How to give or take an address (eapol)")
        ->check(CLI::IsMember({"eapol", "dhcp"}))
        ->needs(direct);
    auto* own_group =
        app.add_flag("--own-group", options.own_group, "Run a group for sources to join")
            ->needs(direct);
    app.add_flag("--pin", options.pin, "Pair only by a PIN, which is printed")->needs(direct);
    app.add_option("--fixed-pin", options.fixed_pin,
                   "Pair only by this PIN, as if typed on a keypad")
        ->type_name("DIGITS")
        ->needs(own_group);
    app.add_flag("--shared-interface", options.shared_interface,
                 "Run the group on INTERFACE itself, and not on a new interface")
        ->needs(direct);
    app.add_flag("--temporary", options.temporary, "Negotiate a group that is not persistent")
        ->needs(direct);
    app.add_flag("--refuse", options.refuse, "Refuse every source")->needs(direct);
    app.add_flag("--busy", options.busy, "Announce that the sink is busy with another source")
        ->needs(direct);
}

// Call this last, because these two options exclude those of a live session.
void describe_files(CLI::App& app, CLI::App& transport, Options& options) {
    auto* capture = transport
                        .add_option("--read-pcap", options.capture_path,
                                    "Report on the session in a capture, and connect to nothing")
                        ->type_name("FILE");
    auto* compare = transport
                        .add_option("--compare", options.compared_paths,
                                    "Set two reports side by side, and connect to nothing")
                        ->type_name("A.json B.json")
                        ->expected(2);
    app.callback([&app, capture, compare] {
        const CLI::Option* chosen = *capture ? capture : *compare ? compare : nullptr;
        for (const CLI::Option* other : app.get_options()) {
            const bool shapes_report = other->check_lname("report") || other->check_lname("json");
            if (chosen != nullptr && *other && !(chosen == capture && shapes_report))
                throw CLI::ExcludesError(chosen->get_name(), other->get_name());
        }
    });
}

void describe(CLI::App& app, Options& options) {
    const auto seconds = CLI::Range(0.0, kMaxSeconds).description("");
    app.set_version_flag("--version", "castport-sink " CASTPORT_VERSION);
    CLI::App& transport =
        *app.add_option_group("Transport", "How to reach the source")->require_option(1);
    transport.add_option("--connect", options.source, "The source's RTSP port")
        ->type_name("ADDRESS:PORT");
    auto* network = transport
                        .add_option("--network", options.network.address,
                                    "Wait for a source on this network; port 0 picks a free one")
                        ->type_name("ADDRESS:PORT");
    auto* publish =
        app.add_flag("--publish", options.network.publish, "Announce the sink through Avahi")
            ->needs(network);
    app.add_option("--publish-direct", options.network.direct_address,
                   "Also publish this as our Wi-Fi Direct address")
        ->type_name("MAC")
        ->needs(publish);
    app.add_flag("--demand-pin", options.network.demand_pin,
                 "Refuse every source, like a sink that requires a PIN")
        ->needs(network);
    describe_direct(app, transport, options.direct);
    app.add_option("--retry", options.retry_seconds, "Keep trying to connect this long (10)")
        ->type_name("SECONDS")
        ->check(seconds);
    app.add_option("--name", options.offer.name, "The sink's name");
    app.add_option("--m3", options.offer.m3_path, "Offer this reply to M3, with our own ports")
        ->type_name("FILE");
    app.add_option("--edid", options.offer.edid_path, "Offer this EDID, binary or hex, or 'none'")
        ->type_name("FILE");
    app.add_flag("--cursor", options.offer.cursor, "Offer Microsoft's hardware cursor");
    app.add_option("--record", options.record_path, "Save the transport stream")
        ->type_name("FILE.ts");
    app.add_option("--pcap", options.pcap_path, "Save the RTP packets with their arrival times")
        ->type_name("FILE");
    app.add_option("--png", options.png_path, "Save the last whole picture")->type_name("FILE");
    auto* report = app.add_option("--report", options.report_path,
                                  "Describe the source at the end, in FILE or on standard output")
                       ->type_name("[FILE]")
                       ->expected(0, 1)
                       ->default_str(kStandardOutput);
    app.add_flag("--json", options.json, "Write the report as JSON, as for a FILE.json")
        ->needs(report);
    app.add_option("--frames", options.frames, "End the session after this many pictures")
        ->type_name("N");
    app.add_option("--duration", options.duration_seconds,
                   "End the session after playing this long")
        ->type_name("SECONDS")
        ->check(seconds);
    app.add_option("--command", options.commands, "Run a command before the session starts")
        ->allow_extra_args(false);
    describe_files(app, transport, options);
    app.footer("Commands, one per line on standard input:\n" + Command::help());
}

std::chrono::milliseconds from_seconds(double seconds) {
    return std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(seconds));
}

// If the report goes to standard output, the events go to standard error instead.
std::function<void(std::string_view)> event_printer(const Options& options) {
    const int fd = options.report_path == kStandardOutput ? STDERR_FILENO : STDOUT_FILENO;
    // Keep recording even if nobody reads the output any more.
    return [fd](std::string_view line) { std::ignore = write_all(fd, printable(line) + "\n"); };
}

Result<> write_report(const Options& options, const Survey& survey) {
    const std::string& path = options.report_path;
    const std::string text =
        options.json || path.ends_with(".json") ? to_json(survey) : to_text(survey);
    if (path.empty() || path == kStandardOutput)
        return write_all(STDOUT_FILENO, text);
    return create_file(path).and_then([&](const Fd& file) { return write_all(file.get(), text); });
}

Result<Fd> connect(const std::string& address, std::chrono::milliseconds retry, int stop_fd) {
    const auto source = Endpoint::parse(address);
    if (!source)
        return fail(source.error());
    const auto deadline = std::chrono::steady_clock::now() + retry;
    for (;;) {
        // The timeout is well above ARP's, so that we do not abandon a connection that the source
        // is about to accept.
        auto connection = connect_tcp(*source, 10s);
        if (connection)
            return connection;
        if (std::chrono::steady_clock::now() >= deadline || wait_readable(stop_fd, 100ms))
            return fail(connection.error().message + "; is the source listening there?");
    }
}

// An output that cannot be written should be reported before the session, not after it.
Result<> check_creatable(const std::string& path) {
    g_autofree char* folder = g_path_get_dirname(path.c_str());
    if (access(path.c_str(), W_OK) < 0 && (errno != ENOENT || access(folder, W_OK) < 0))
        return fail_errno("cannot write " + path);
    return {};
}

Result<ReceiverConfig> configure(const Options& options) {
    ReceiverConfig config{
        .frames = options.frames, .command_fd = STDIN_FILENO, .report = event_printer(options)};
    if (options.duration_seconds)
        config.duration = from_seconds(*options.duration_seconds);
    for (const std::string& line : options.commands) {
        const auto command = Command::parse(line);
        if (!command)
            return fail(command.error());
        config.commands.push_back(*command);
    }
    auto offer = load_offer(options.offer);
    if (!offer)
        return fail(offer.error());
    config.offer = std::move(*offer);
    for (const auto* path :
         {&options.record_path, &options.pcap_path, &options.png_path, &options.report_path}) {
        if (const auto creatable =
                path->empty() || *path == kStandardOutput ? Result<>() : check_creatable(*path);
            !creatable)
            return fail(creatable.error());
    }
    return config;
}

Result<> report_on_capture(const Options& options) {
    const std::string& path = options.capture_path;
    if (std::error_code error; std::filesystem::equivalent(path, options.report_path, error))
        return fail(path + " is the capture itself; choose another name for the report");
    std::FILE* file = std::fopen(path.c_str(), "rbe");
    if (file == nullptr)
        return fail_errno("cannot read " + path);
    const auto survey = survey_capture(file);
    return survey ? write_report(options, *survey) : fail(path + ": " + survey.error().message);
}

Result<> run(const Options& options) {
    if (!options.capture_path.empty())
        return report_on_capture(options);
    if (const auto& paths = options.compared_paths; !paths.empty())
        return compare_reports(paths[0], paths[1]).and_then([](const std::string& text) {
            return write_all(STDOUT_FILENO, text);
        });
    auto config = configure(options);
    if (!config)
        return fail(config.error());
    const auto report = config->report;
    // In a background job, reading from the terminal then fails instead of stopping the process.
    std::signal(SIGTTIN, SIG_IGN);
    const auto signals = catch_stop_signals();
    if (!signals)
        return fail(signals.error());
    std::string source = options.source;
    DirectSource direct;
    if (!options.direct.interface.empty()) {
        auto found = await_direct_source(options.direct, options.offer.name.value_or(kDefaultName),
                                         report, signals->get());
        if (!found)
            return found.error().code == ECANCELED ? Result<>() : fail(found.error());
        direct = std::move(*found);
        source = direct.rtsp.to_string();
    }
    const bool on_network = !options.network.address.empty();
    NetworkSink network(options.network, options.offer.name.value_or(kDefaultName), report);
    auto connection = on_network
                          ? network.answer(signals->get())
                          : connect(source, from_seconds(options.retry_seconds), signals->get());
    if (!connection)
        return fail(connection.error());
    // The files are created only now, so that a failure to connect does not overwrite an earlier
    // recording.
    auto recorder = Recorder::create(options.record_path, options.pcap_path);
    if (!recorder)
        return fail(recorder.error());
    Survey survey{.start = std::chrono::steady_clock::now(),
                  .source = Endpoint::peer(connection->get()).value_or(Endpoint{}).to_string()};
    report("connected: " + survey.source);

    Snapshot snapshot;
    config->recorder = std::move(*recorder);
    config->stop_fd = on_network ? network.stop_fd() : signals->get();
    config->snapshot = options.png_path.empty() ? nullptr : &snapshot;
    config->survey = options.report_path.empty() ? nullptr : &survey;
    auto ended = Receiver::run(std::move(*connection), std::move(*config));
    auto reported = options.report_path.empty() ? Result<>() : write_report(options, survey);
    auto saved = options.png_path.empty() ? Result<>() : snapshot.write_png(options.png_path);
    return !ended ? ended : !reported ? reported : saved;
}

void print_error(std::string_view message) {
    std::ignore = write_all(STDERR_FILENO, fmt::format("castport-sink: {}\n", printable(message)));
}

}  // namespace
}  // namespace castport::sink

int main(int argc, char** argv) try {
    using namespace castport::sink;
    Options options;
    CLI::App app("A small Miracast receiver that records and reports what a source does.",
                 "castport-sink");
    describe(app, options);
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    } catch (const CLI::ParseError& error) {
        print_error(std::string(error.what()) + "; see castport-sink --help");
        return kUsageError;
    }
    castport::log::start("castport-sink", false);
    const auto result = run(options);
    if (!result)
        print_error(result.error().message);
    return result ? EXIT_SUCCESS : EXIT_FAILURE;
} catch (const std::exception& error) {
    castport::sink::print_error(error.what());
    return EXIT_FAILURE;
}
