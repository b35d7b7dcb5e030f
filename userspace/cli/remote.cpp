// SPDX-License-Identifier: MIT
#include "userspace/cli/remote.h"

#include <fmt/core.h>
#include <unistd.h>

#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "userspace/cli/attempt.h"
#include "userspace/os/terminal.h"

namespace castport::remote {
namespace {

using Json = nlohmann::json;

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

// A reply's values, as an array.
Json values_of(const Variant& reply) {
    return to_json(reply.get());
}

Result<Json> ask(const char* method, GVariant* arguments = nullptr) {
    return Client::open()
        .and_then([&](const auto& client) { return client->call(method, arguments); })
        .map(values_of);
}

// D-Bus carries only UTF-8. The daemon has made the same of sinks' names.
GVariant* text(const std::string& typed) {
    return g_variant_new_string(printable(typed).c_str());
}

// With --json, standard output gets one document, after a failure too.
Result<> show(const Options& options, const Result<Json>& result,
              std::string (*describe)(const Json&)) {
    if (!result) {
        if (options.json)
            write_all(STDOUT_FILENO,
                      Json{{"error", printable(result.error().message)}}.dump(2) + "\n");
        return fail(result.error());
    }
    return write_all(STDOUT_FILENO, options.json ? result->dump(2) + "\n" : describe(*result));
}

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

std::string describe_sinks(const Json& scan) {
    for (const Json& warning : scan.at("warnings"))
        write_all(STDERR_FILENO, warning.get<std::string>() + "\n");
    if (scan.at("sinks").empty())
        return "No sink was found. Open screen mirroring on the TV, and see `castport doctor`.\n";
    std::vector<Row> rows{{"NAME", "ADDRESS", "WAY", "NOTES"}};
    for (const Json& sink : scan.at("sinks")) {
        std::string ways;
        std::string notes;
        for (const std::string way : {"network", "direct"}) {
            if (sink.contains(way + "_address"))
                append(ways, way);
        }
        for (const char* flag : {"busy", "paired"}) {
            if (sink.value(flag, false))
                append(notes, flag);
        }
        if (sink.contains("signal_dbm"))
            append(notes, sink["signal_dbm"].dump() + " dBm");
        rows.push_back({sink.value("name", ""), sink.value("address", ""), ways, notes});
    }
    return tabulate(rows);
}

// The figure that a detail like "12.3 ms" begins with, or null.
Json number_in(const std::string& detail) {
    double number = 0;
    const auto parsed = std::from_chars(detail.data(), detail.data() + detail.size(), number);
    if (parsed.ec != std::errc() || !(std::abs(number) < 1e15))
        return nullptr;
    return number == std::trunc(number) ? Json(static_cast<int64_t>(number)) : Json(number);
}

Json to_status(const Json& values) {
    Json status = values.at(0);
    if (!status.contains("details"))
        return status;
    const Json details = status["details"];
    for (const char* name : {"mode", "encoder"})
        status[name] = details.value(name, Json());
    status["bitrate_kbps"] = number_in(details.value("bitrate", ""));
    status["loss_percent"] = number_in(details.value("loss", ""));
    status["latency_ms"] = number_in(details.value("latency", ""));
    return status;
}

std::string name_and_address(const std::string& name, const std::string& address) {
    return name.empty() ? address : fmt::format("{} ({})", name, address);
}

std::string sink_of(const Json& status) {
    return name_and_address(status.value("sink", ""), status.value("address", ""));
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
    add("Sink", sink_of(status));
    take("sink");
    if (status.contains("way"))
        add("Link", status["way"] == "direct" ? "Wi-Fi Direct" : "the same network, not encrypted");
    add("Mode", take("mode"));
    add("Encoder", take("encoder"));
    add("Bit rate", take("bitrate"));
    add("Loss", take("loss", stream.empty() ? "" : "not reported by the sink"));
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

Json to_modes(const Json& values) {
    Json modes = Json::array();
    for (const Json& mode : values.at(0))
        modes.push_back({{"width", mode.at(0)},
                         {"height", mode.at(1)},
                         {"refresh_hz", mode.at(2)},
                         {"vsync_divider", mode.at(3)},
                         {"current", mode.at(4)}});
    return {{"modes", modes}};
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

}  // namespace

Result<> scan(const Options& options) {
    if (!options.json && isatty(STDERR_FILENO) != 0)
        write_all(STDERR_FILENO, "Looking for sinks\n");
    const auto duration_ms = static_cast<uint32_t>(options.seconds * 1000);
    const auto found = ask("Scan", g_variant_new("(u)", duration_ms)).map([](const Json& values) {
        return Json{{"sinks", values.at(0)}, {"warnings", values.at(1)}};
    });
    return show(options, found, describe_sinks);
}

Result<> connect(const Options& options) {
    GVariantDict choices;
    g_variant_dict_init(&choices, nullptr);
    if (!options.mode.empty())
        g_variant_dict_insert_value(&choices, "mode", text(options.mode));
    if (options.bitrate_kbps)
        g_variant_dict_insert(&choices, "bitrate", "u", *options.bitrate_kbps);
    if (!options.way.empty())
        g_variant_dict_insert_value(&choices, "way", text(options.way));
    g_variant_dict_insert(&choices, "pin", "b", options.pin);
    const auto reply = attempt_connection(
        g_variant_new("(@s@a{sv})", text(options.sink), g_variant_dict_end(&choices)),
        options.json ? STDERR_FILENO : STDOUT_FILENO);
    return show(options, reply.map(values_of).map(to_status), describe_connection);
}

Result<> disconnect(const Options& options) {
    const auto done = ask("Disconnect").map([](const Json& values) {
        return Json{{"disconnected", values.at(0)}};
    });
    return show(options, done, [](const Json& result) -> std::string {
        return result["disconnected"] == true ? "Disconnected\n" : "No sink was connected\n";
    });
}

Result<> status(const Options& options) {
    return show(options, ask("GetStatus").map(to_status), describe_status);
}

Result<> modes(const Options& options) {
    return show(options, ask("GetModes").map(to_modes), describe_modes);
}

Result<> forget(const Options& options) {
    const auto done =
        ask("Forget", g_variant_new("(@s)", text(options.sink))).map([](const Json& values) {
            return Json{{"forgotten", values.at(0)}};
        });
    return show(options, done, [](const Json& result) {
        const Json& sink = result["forgotten"];
        return "Forgot " + name_and_address(sink.value("name", ""), sink.value("address", "")) +
               "\n";
    });
}

}  // namespace castport::remote
