// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/describe.h"

#include <fmt/core.h>
#include <glib.h>
#include <unistd.h>

#include "userspace/lib/base/fd.h"

namespace castport::remote {
namespace {

size_t columns_of(const std::string& text) {
    size_t columns = 0;
    for (const char* at = text.c_str(); *at != '\0'; at = g_utf8_next_char(at)) {
        const gunichar c = g_utf8_get_char(at);
        columns += g_unichar_iszerowidth(c) ? 0 : g_unichar_iswide(c) ? 2 : 1;
    }
    return columns;
}

using Row = std::vector<std::string>;

std::string tabulate(const std::vector<Row>& rows) {
    std::vector<size_t> widths(rows.front().size());
    for (const Row& row : rows) {
        for (size_t i = 0; i < row.size(); ++i)
            widths[i] = std::max(widths[i], columns_of(row[i]));
    }
    std::string table;
    for (const Row& row : rows) {
        for (size_t i = 0; i < row.size(); ++i)
            table += row[i] + std::string(widths[i] - columns_of(row[i]) + 2, ' ');
        table.erase(table.find_last_not_of(' ') + 1) += '\n';
    }
    return table;
}

void append(std::string& list, const std::string& item) {
    list += (list.empty() ? "" : ", ") + item;
}

std::string name_and_address(const std::string& name, const std::string& address) {
    return name.empty() ? address : fmt::format("{} ({})", name, address);
}

std::string sink_of(const Json& status) {
    return name_and_address(status.value("sink", ""), status.value("address", ""));
}

}  // namespace

std::string describe_sinks(const Json& scan) {
    for (const Json& warning : scan.at("warnings"))
        std::ignore = write_all(STDERR_FILENO, warning.get<std::string>() + "\n");
    if (scan.at("sinks").empty())
        return "No TV was found. Open screen mirroring on the TV, and see `castport doctor`.\n";
    std::vector<Row> rows{{"NAME", "ADDRESS", "TRANSPORT", "NOTES"}};
    for (const Json& sink : scan.at("sinks")) {
        std::string transports;
        std::string notes;
        for (const std::string transport : {"network", "direct"}) {
            if (sink.contains(transport + "_address"))
                append(transports, transport);
        }
        for (const char* flag : {"busy", "paired"}) {
            if (sink.value(flag, false))
                append(notes, flag);
        }
        if (sink.contains("signal_dbm"))
            append(notes, sink["signal_dbm"].dump() + " dBm");
        rows.push_back({sink.value("name", ""), sink.value("address", ""), transports, notes});
    }
    return tabulate(rows);
}

std::string describe_status(const Json& status) {
    std::vector<Row> rows;
    const auto add = [&](std::string label, const std::string& value) {
        label[0] = g_ascii_toupper(label[0]);
        if (!value.empty())
            rows.push_back({label + ":", value});
    };
    Json details = status.value("details", Json::object());
    const auto take = [&](const char* name, const char* otherwise = "") {
        std::string value = details.value(name, otherwise);
        details.erase(name);
        return value;
    };
    const std::string state = status.at("state");
    const std::string stream = take("state");
    add("State", stream.empty() ? state : state + ", " + stream);
    add("Last session", status.value("last_end", ""));
    add("TV", sink_of(status));
    take("sink");
    if (status.contains("transport"))
        add("Link",
            status["transport"] == "direct" ? "Wi-Fi Direct" : "the same network, not encrypted");
    add("Mode", take("mode"));
    add("Encoder", take("encoder"));
    add("Bit rate", take("bitrate"));
    add("Loss", take("loss", stream.empty() ? "" : "not reported by the TV"));
    add("Latency", take("latency"));
    add("EDID", take("edid"));
    for (const auto& [name, value] : details.items())
        add(name, value);
    return tabulate(rows);
}

std::string describe_connection(const Json& status) {
    return fmt::format("Connected to {}{}\n", sink_of(status),
                       status.value("monitor", false) ? "" : ", which has no monitor yet");
}

std::string describe_disconnection(const Json& result) {
    return result.at("disconnected") == true ? "Disconnected\n" : "No TV was connected\n";
}

std::string describe_modes(const Json& list) {
    std::vector<Row> rows{{"MODE", "DIVIDER", "MONITOR", ""}};
    for (const Json& mode : list.at("modes")) {
        const int rate = mode.at("refresh_hz");
        const int divider = mode.at("vsync_divider");
        rows.push_back({fmt::format("{}x{}@{}", mode["width"].dump(), mode["height"].dump(), rate),
                        std::to_string(divider), fmt::format("{} Hz", rate * divider),
                        mode["current"] == true ? "current" : ""});
    }
    return tabulate(rows);
}

std::string describe_forgotten(const Json& result) {
    const Json& sink = result.at("forgotten");
    return "Forgot " + name_and_address(sink.value("name", ""), sink.value("address", "")) + "\n";
}

}  // namespace castport::remote
