// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/bus_json.h"

#include <cmath>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/session/status.h"

namespace castport::remote {
namespace {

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

}  // namespace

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
    case G_VARIANT_CLASS_UINT32:
        return g_variant_get_uint32(value);
    case G_VARIANT_CLASS_INT64:
        return g_variant_get_int64(value);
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
    status["blank"] = castport_daemon_get_blank(daemon) != FALSE;
    GVariant* settings = castport_daemon_get_settings(daemon);
    status["settings"] = settings != nullptr ? to_json(settings) : Json::object();
    return status;
}

}  // namespace castport::remote
