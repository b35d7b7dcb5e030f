// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/bus_values.h"

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/settings/bus_options.h"

namespace castport::daemon {
namespace {

// D-Bus has no null, so a measurement that is not known yet is negative.
constexpr double kUnknown = -1;

GVariant* text(std::string_view untrusted) {
    return g_variant_new_string(printable(untrusted).c_str());
}

void put_unless_empty(GVariantDict& dictionary, const char* key, const std::string& value) {
    if (!value.empty())
        g_variant_dict_insert_value(&dictionary, key, text(value));
}

GVariant* details_value(const SessionStatus& session) {
    GVariantBuilder details;
    g_variant_builder_init(&details, G_VARIANT_TYPE("a{ss}"));
    for (const auto& [name, value] : session.details)
        g_variant_builder_add(&details, "{@s@s}", text(name), text(value));
    return g_variant_builder_end(&details);
}

const std::string& address_in_use(const Status& status) {
    return status.transport ? status.sink.address_on(*status.transport) : status.sink.address();
}

const char* transport_name(const Status& status) {
    return status.transport ? connection::to_string(*status.transport) : "";
}

}  // namespace

GVariant* sink_value(const connection::Sink& sink) {
    GVariantDict dictionary;
    g_variant_dict_init(&dictionary, nullptr);
    g_variant_dict_insert_value(&dictionary, "name", text(sink.name));
    put_unless_empty(dictionary, "address", sink.address());
    put_unless_empty(dictionary, "network_address", sink.network_address);
    put_unless_empty(dictionary, "direct_address", sink.direct_address);
    g_variant_dict_insert(&dictionary, "busy", "b", sink.busy);
    g_variant_dict_insert(&dictionary, "paired", "b", sink.paired);
    if (sink.signal_dbm)
        g_variant_dict_insert(&dictionary, "signal_dbm", "i", *sink.signal_dbm);
    return g_variant_dict_end(&dictionary);
}

GVariant* sinks_value(const std::vector<connection::Sink>& sinks) {
    GVariantBuilder list;
    g_variant_builder_init(&list, G_VARIANT_TYPE("aa{sv}"));
    for (const connection::Sink& sink : sinks)
        g_variant_builder_add_value(&list, sink_value(sink));
    return g_variant_builder_end(&list);
}

GVariant* remembered_value(const std::vector<RememberedSink>& sinks) {
    GVariantBuilder list;
    g_variant_builder_init(&list, G_VARIANT_TYPE("aa{sv}"));
    for (const RememberedSink& known : sinks) {
        g_autoptr(GVariant) sink = g_variant_ref_sink(sink_value(known.sink));
        GVariantDict dictionary;
        g_variant_dict_init(&dictionary, sink);
        g_variant_dict_remove(&dictionary, "busy");
        g_variant_dict_insert_value(&dictionary, "target", text(known.target));
        if (known.last_used != 0)
            g_variant_dict_insert(&dictionary, "last_used", "x", known.last_used);
        g_variant_dict_insert_value(
            &dictionary, "settings",
            settings::to_bus_changes({known.settings.begin(), known.settings.end()}));
        g_variant_builder_add_value(&list, g_variant_dict_end(&dictionary));
    }
    return g_variant_builder_end(&list);
}

GVariant* status_value(const Status& status) {
    GVariantDict dictionary;
    g_variant_dict_init(&dictionary, nullptr);
    put_unless_empty(dictionary, "state", to_string(status.state));
    if (status.state == State::Idle) {
        put_unless_empty(dictionary, "last_end", status.message);
        return g_variant_dict_end(&dictionary);
    }
    put_unless_empty(dictionary, "sink", status.sink.name);
    put_unless_empty(dictionary, "address", address_in_use(status));
    put_unless_empty(dictionary, "transport", transport_name(status));
    put_unless_empty(dictionary, "way", transport_name(status));  // the key's name in release 0.1
    g_variant_dict_insert(&dictionary, "monitor", "b", status.session.monitor);
    g_variant_dict_insert_value(&dictionary, "details", details_value(status.session));
    return g_variant_dict_end(&dictionary);
}

GVariant* modes_value(const SessionStatus& session) {
    GVariantBuilder modes;
    g_variant_builder_init(&modes, G_VARIANT_TYPE("a(qqqyb)"));
    for (const castport_mode& mode : session.modes)
        g_variant_builder_add(&modes, "(qqqyb)", mode.width, mode.height, mode.refresh_hz,
                              mode.vsync_divider, session.stream.mode == VideoMode::from(mode));
    return g_variant_builder_end(&modes);
}

void set_properties(CastportDaemon* skeleton, const Status& status) {
    const SessionStatus& session = status.session;
    const StreamStatus& stream = session.stream;
    const VideoMode mode = stream.mode.value_or(VideoMode());
    castport_daemon_set_state(skeleton, to_string(status.state));
    castport_daemon_set_last_end(
        skeleton, status.state == State::Idle ? printable(status.message).c_str() : "");
    castport_daemon_set_sink_name(skeleton, printable(status.sink.name).c_str());
    castport_daemon_set_sink_address(skeleton, printable(address_in_use(status)).c_str());
    castport_daemon_set_transport(skeleton, transport_name(status));
    castport_daemon_set_monitor_connected(skeleton, session.monitor);
    castport_daemon_set_modes(skeleton, modes_value(session));
    castport_daemon_set_mode(skeleton,
                             g_variant_new("(qqq)", mode.width, mode.height, mode.refresh_hz));
    castport_daemon_set_playback(skeleton,
                                 stream.playback ? castport::to_string(*stream.playback) : "");
    castport_daemon_set_encoder(skeleton, printable(stream.encoder.value_or("")).c_str());
    castport_daemon_set_bitrate_kbps(skeleton, stream.video_kbps.value_or(0));
    castport_daemon_set_loss_percent(skeleton, stream.loss_percent.value_or(kUnknown));
    castport_daemon_set_latency_ms(skeleton, stream.latency_ms.value_or(kUnknown));
    castport_daemon_set_details(skeleton, details_value(session));
    castport_daemon_set_blank(skeleton, stream.blank.value_or(false));
    castport_daemon_set_sound_device(skeleton, printable(stream.sound_device.value_or("")).c_str());
    castport_daemon_set_settings(skeleton, settings::to_bus_changes(status.settings));
}

}  // namespace castport::daemon
