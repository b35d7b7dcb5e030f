// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/remote.h"

#include <unistd.h>

#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/settings/bus_options.h"
#include "userspace/programs/castport/attempt.h"
#include "userspace/programs/castport/describe.h"
#include "userspace/programs/castport/refusal.h"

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

Result<> show(const Options& options, const Result<Json>& result,
              std::string (*describe)(const Json&)) {
    if (!result)
        return refuse(result.error(), options.json);
    return write_all(STDOUT_FILENO, options.json ? result->dump(2) + "\n" : describe(*result));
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

}  // namespace

Result<> scan(const Options& options) {
    if (!options.json && isatty(STDERR_FILENO) != 0)
        std::ignore = write_all(STDERR_FILENO, "Looking for sinks\n");
    const auto duration_ms = static_cast<uint32_t>(options.seconds * 1000);
    const auto found = ask("Scan", g_variant_new("(u)", duration_ms)).map([](const Json& values) {
        return Json{{"sinks", values.at(0)}, {"warnings", values.at(1)}};
    });
    return show(options, found, describe_sinks);
}

Result<> connect(const Options& options) {
    const auto reply = attempt_connection(
        g_variant_new("(@s@a{sv})", text(options.sink), settings::to_bus_options(options.settings)),
        options.json ? STDERR_FILENO : STDOUT_FILENO);
    return show(options, reply.map(values_of).map(to_status), describe_connection);
}

Result<> disconnect(const Options& options) {
    const auto done = ask("Disconnect").map([](const Json& values) {
        return Json{{"disconnected", values.at(0)}};
    });
    return show(options, done, describe_disconnection);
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
    return show(options, done, describe_forgotten);
}

}  // namespace castport::remote
