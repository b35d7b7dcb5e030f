// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/describe.h"

#include <fmt/format.h>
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

std::string describe_value(const Json& value) {
    return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string describe_date(int64_t seconds) {
    g_autoptr(GDateTime) time = g_date_time_new_from_unix_local(seconds);
    g_autofree char* text = time != nullptr ? g_date_time_format(time, "%F %R") : nullptr;
    return text != nullptr ? text : "";
}

// The audio detail is "FORMAT", "FORMAT, silent: REASON" or "none". The format is for engineers.
std::string describe_sound(const Json& settings, const std::string& audio) {
    if (settings.value("mute", Json()) == true)
        return "muted";
    if (const size_t silent = audio.find("silent: "); silent != std::string::npos)
        return audio.substr(silent);
    return audio.empty() || audio == "none" ? audio : "on";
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

std::string describe_status(const Json& status, bool verbose) {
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
    if (status.value("blank", false))
        add("Picture",
            "black, because nothing is drawing on the monitor; turn it on in the display settings");
    add("Encoder", take("encoder"));
    const std::string bitrate = take("bitrate");
    add("Bit rate", stream == "playing" ? bitrate : "");
    add("Loss", take("loss", stream.empty() ? "" : "not reported by the TV"));
    add("Latency", take("latency"));
    const Json settings = status.value("settings", Json::object());
    add("Profile", settings.value("latency", ""));
    add("Sound", describe_sound(settings, details.value("audio", "")));
    if (verbose)
        add("EDID", take("edid"));
    for (const char* name : {"audio", "cursor", "edid", "format"}) {
        if (!verbose)
            take(name);
    }
    for (const auto& [name, value] : details.items())
        add(name, value);
    return tabulate(rows);
}

std::string describe_settings(const Json& result) {
    std::string text;
    for (const auto& [name, value] : result.at("settings").items())
        text += fmt::format("{}={}\n", name, describe_value(value));
    return text;
}

std::string describe_remembered(const Json& list) {
    if (list.at("sinks").empty())
        return "No TV is remembered. Find one with `castport scan`.\n";
    std::vector<Row> rows{{"NAME", "ADDRESS", "LAST USED", "NOTES"}};
    for (const Json& sink : list.at("sinks")) {
        std::string notes = sink.value("paired", false) ? "paired" : "";
        for (const auto& [name, value] : sink.at("settings").items())
            append(notes, name + "=" + describe_value(value));
        rows.push_back({sink.value("name", ""), sink.value("address", ""),
                        sink.contains("last_used") ? describe_date(sink["last_used"]) : "", notes});
    }
    return tabulate(rows);
}

std::string describe_choices(const Json& sinks) {
    std::vector<Row> rows;
    for (const Json& sink : sinks)
        rows.push_back({fmt::format("{:3}", rows.size() + 1), sink.value("name", ""),
                        sink.value("address", ""), sink.value("busy", false) ? "busy" : ""});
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
