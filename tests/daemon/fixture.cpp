// SPDX-License-Identifier: MIT
#include "tests/daemon/fixture.h"

#include <glob.h>

#include <fstream>

#include "tests/support/eventually.h"
#include "userspace/lib/dbus/api.h"

namespace castport::test {
namespace {

Arguments joined(Arguments first, const Arguments& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

Arguments gdbus_call(const std::string& method) {
    return {"gdbus",         "call",     "--system", "--dest", api::kName,
            "--object-path", api::kPath, "--method", method};
}

}  // namespace

Tv::Tv(const Arguments& arguments, const std::string& address)
    : Program(joined({"castport-sink", "--network", address}, arguments)) {
    const std::string line = await(*this, "listening: ");
    address_ = line.substr(line.rfind(' ') + 1);
}

Daemon::Daemon()
    : environment_{{"DBUS_SYSTEM_BUS_ADDRESS", "unix:path=" + scratch_.path("bus")},
                   {"CASTPORT_TEST_SINKS", scratch_.path("")},
                   {"LC_ALL", "C.UTF-8"}},
      bus_({"dbus-daemon", "--session", "--print-address", "--address",
            environment_.at("DBUS_SYSTEM_BUS_ADDRESS")}) {
    await(bus_, "unix:");
}

void Daemon::start(const std::string& more, const std::string& session, const Arguments& flags) {
    constexpr std::string_view kDirect = "[direct]\n";
    const std::string source =
        session.find("source =") == std::string::npos ? "source = 'test:still'\n" : "";
    const std::string config = scratch_.write(
        "castport.toml",
        "[session]\nuser = 'root'\nmode = '640x360@30'\npatience = 10\n" + source + session +
            "\n[link]\nrtsp-port = 0\nscan-time = 0.2\npatience = 10\n[direct]\nstate-folder = '" +
            scratch_.path("state") + "'\n" +
            more.substr(more.starts_with(kDirect) ? kDirect.size() : 0));
    daemon_ = std::make_unique<Program>(joined({SCRIPTED_DAEMON, "--config", config}, flags),
                                        environment_);
    await(*daemon_, "ready");
}

std::vector<pid_t> Daemon::children() const {
    std::vector<pid_t> found;
    glob_t processes{};
    glob("/proc/[0-9]*/stat", 0, nullptr, &processes);
    for (const char* path : std::span(processes.gl_pathv, processes.gl_pathc)) {
        std::string stat;
        // "PID (NAME) STATE PARENT ..."
        if (std::getline(std::ifstream(path), stat) && stat.rfind(')') != std::string::npos &&
            std::stoi(stat.substr(stat.rfind(')') + 4)) == daemon_->pid())
            found.push_back(std::stoi(stat));
    }
    globfree(&processes);
    return found;
}

Finished Daemon::castport(const Arguments& arguments) const {
    return run(joined({"castport"}, arguments), environment_);
}

std::unique_ptr<Program> Daemon::begin_castport(const Arguments& arguments) const {
    return std::make_unique<Program>(joined({"castport"}, arguments), environment_);
}

Finished Daemon::call(const std::string& method, const Arguments& arguments) const {
    return run(joined(gdbus_call(api::kInterface + ("." + method)), arguments), environment_);
}

Finished Daemon::call_properties(const std::string& method, const Arguments& arguments) const {
    const Arguments command = gdbus_call("org.freedesktop.DBus.Properties." + method);
    return run(joined(command, joined({api::kInterface}, arguments)), environment_);
}

std::string Daemon::property(const std::string& name) const {
    const Finished reply = call_properties("Get", {name});
    // gdbus prints "(<VALUE>,)" and a newline.
    return reply.status == 0 ? reply.out.substr(2, reply.out.size() - 6) : reply.err;
}

std::unique_ptr<Program> Daemon::monitor_signals() const {
    auto monitor = std::make_unique<Program>(
        Arguments{"gdbus", "monitor", "--system", "--dest", api::kName}, environment_);
    await(*monitor, "is owned by");
    // gdbus subscribes a little after it has printed that line.
    EXPECT_TRUE(eventually([&] {
        EXPECT_EQ(castport({"scan"}).status, 0);
        return monitor->wait_for("SinkFound ({", std::chrono::milliseconds(100)).has_value();
    }));
    return monitor;
}

std::string Daemon::query(const std::string& json, const std::string& filter) const {
    const Finished jq = run({"jq", "-cj", filter, scratch_.write("query.json", json)});
    EXPECT_EQ(jq.status, 0) << jq.err << json;
    return jq.out;
}

std::string Daemon::status(const std::string& filter) const {
    return query(castport({"status", "--json"}).out, filter);
}

}  // namespace castport::test
