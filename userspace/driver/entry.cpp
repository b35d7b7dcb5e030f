// SPDX-License-Identifier: MIT
// The default driver's C interface.

#include <cstring>

#include "userspace/driver/cast_session.h"
#include "userspace/driver/end_status.h"
#include "userspace/driver/media/film_source.h"

namespace castport::driver {
namespace {

struct Context {
    Context(castport_host* handle, const castport_callbacks& callbacks) : host(handle, callbacks) {}

    HostPort host;
    std::optional<CastSession> session;
    bool data_rate_registered = false;
};

// Tells the host why a call failed, and returns the call's negative errno.
int refuse(const HostPort& host, const Error& error) {
    host.report_failure(error);
    const int diagnostic = end_status_of(error).diagnostic;
    return diagnostic != 0 ? diagnostic : -EIO;
}

// No exception may cross into the host.
template <typename Body>
int guarded(const HostPort& host, Body body) noexcept {
    try {
        return body();
    } catch (const std::exception& exception) {
        return refuse(host, {exception.what()});
    }
}

int create(castport_host* handle, const castport_callbacks* callbacks, void** result) {
    return guarded(HostPort(handle, *callbacks), [&] {
        auto context = std::make_unique<Context>(handle, *callbacks);
        HostPort& host = context->host;
        auto settings = Settings::read([&](const char* name) { return host.setting(name); });
        if (!settings)
            return refuse(host, settings.error());
        auto media = MediaChoice::make(settings->encoder, settings->audio, open_film_source(host));
        if (!media)
            return refuse(host, media.error());
        context->session.emplace(host, std::move(*settings), std::move(*media));
        *result = context.release();
        return 0;
    });
}

void destroy(void* context) {
    delete static_cast<Context*>(context);
}

void on_data_rate(void* opaque, const castport_data_rate* rate) {
    Context& context = *static_cast<Context*>(opaque);
    guarded(context.host, [&] {
        context.session->set_link_rate(rate != nullptr ? rate->encoder_bit_rate : 0);
        return 0;
    });
}

int start(void* opaque, int rtsp_socket, const castport_link_rates* link,
          castport_session_info* info) {
    Context& context = *static_cast<Context*>(opaque);
    return guarded(context.host, [&] {
        const auto started = context.session->start(rtsp_socket, link->current_bit_rate);
        if (!started)
            return refuse(context.host, started.error());
        *info = *started;
        context.data_rate_registered = context.host.register_data_rate(&context, on_data_rate) == 0;
        return 0;
    });
}

void stop(void* opaque) {
    Context& context = *static_cast<Context*>(opaque);
    guarded(context.host, [&] {
        if (context.data_rate_registered)
            context.host.register_data_rate(nullptr, nullptr);
        context.session->stop();
        return 0;
    });
}

template <typename T>
std::optional<T> payload_of(const castport_message& message) {
    T value;
    if (message.size != sizeof value)
        return std::nullopt;
    std::memcpy(&value, message.data, sizeof value);
    return value;
}

int handle_message(void* opaque, const castport_message* message, castport_message* /*reply*/) {
    Context& context = *static_cast<Context*>(opaque);
    return guarded(context.host, [&] {
        if (message->type == CASTPORT_MESSAGE_POWER) {
            const auto on = payload_of<uint32_t>(*message);
            if (on)
                context.session->set_power(*on != 0);
            return on ? 0 : -EINVAL;
        }
        if (message->type == CASTPORT_MESSAGE_MODE) {
            const auto mode = payload_of<castport_mode>(*message);
            if (mode)
                context.session->request_mode(from_port_mode(*mode));
            return mode ? 0 : -EINVAL;
        }
        return -EOPNOTSUPP;
    });
}

int change_setting(void* opaque, const char* name, const char* value) {
    Context& context = *static_cast<Context*>(opaque);
    return guarded(context.host, [&] {
        const auto changed = context.session->change_setting(
            name, value != nullptr ? std::optional<std::string>(value) : std::nullopt);
        return changed ? 0 : -changed.error().code;
    });
}

}  // namespace
}  // namespace castport::driver

int castport_query_driver(uint32_t version, uint32_t size, castport_driver* driver) {
    using namespace castport::driver;
    if (version != CASTPORT_DRIVER_VERSION || size < sizeof *driver)
        return -EPROTONOSUPPORT;
    *driver = {sizeof *driver, create, destroy, start, stop, handle_message, change_setting};
    return 0;
}
