// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-agent/sound_server.h"

#include <cstring>

#include "userspace/lib/base/wait.h"

namespace castport::agent {
namespace {

constexpr std::chrono::seconds kReplyLimit{30};
constexpr int kPollMicroseconds = 100'000;

void store_success(pa_context* /*context*/, int success, void* result) {
    *static_cast<bool*>(result) = success != 0;
}

}  // namespace

Result<std::unique_ptr<SoundServer>> SoundServer::connect() {
    std::unique_ptr<SoundServer> self(new SoundServer);
    const auto state = [&] { return pa_context_get_state(self->context_); };
    if (pa_context_connect(self->context_, nullptr, PA_CONTEXT_NOAUTOSPAWN, nullptr) == 0)
        self->iterate_while(
            [&] { return state() != PA_CONTEXT_READY && PA_CONTEXT_IS_GOOD(state()); });
    if (state() != PA_CONTEXT_READY)
        return fail(std::string("cannot reach the sound server: ") +
                    pa_strerror(pa_context_errno(self->context_)));
    return self;
}

SoundServer::~SoundServer() {
    pa_context_disconnect(context_);
    pa_context_unref(context_);
    pa_mainloop_free(loop_);
}

bool SoundServer::iterate_while(const std::function<bool()>& waiting) {
    for (const Deadline deadline = deadline_after(kReplyLimit); waiting();) {
        if (std::chrono::steady_clock::now() > deadline ||
            pa_mainloop_prepare(loop_, kPollMicroseconds) < 0 || pa_mainloop_poll(loop_) < 0 ||
            pa_mainloop_dispatch(loop_) < 0)
            return false;
    }
    return true;
}

void SoundServer::await(pa_operation* operation) {
    if (operation == nullptr)
        return;
    // Cancelling keeps a late reply away from the caller's variables.
    if (!iterate_while([&] { return pa_operation_get_state(operation) == PA_OPERATION_RUNNING; }))
        pa_operation_cancel(operation);
    pa_operation_unref(operation);
}

SoundServer::Info SoundServer::info() {
    Info result;
    await(pa_context_get_server_info(
        context_,
        [](pa_context*, const pa_server_info* server, void* data) {
            if (server != nullptr)
                *static_cast<Info*>(data) = {
                    server->server_name != nullptr &&
                        std::strstr(server->server_name, "PipeWire") != nullptr,
                    server->default_sink_name != nullptr ? server->default_sink_name : ""};
        },
        &result));
    return result;
}

std::optional<uint32_t> SoundServer::find_output(const std::string& name) {
    std::optional<uint32_t> module;
    await(pa_context_get_sink_info_by_name(
        context_, name.c_str(),
        [](pa_context*, const pa_sink_info* output, int, void* data) {
            if (output != nullptr)
                *static_cast<std::optional<uint32_t>*>(data) = output->owner_module;
        },
        &module));
    return module;
}

bool SoundServer::set_default_output(const std::string& name) {
    bool done = false;
    await(pa_context_set_default_sink(context_, name.c_str(), store_success, &done));
    return done;
}

bool SoundServer::load_module(const char* name, const std::string& arguments) {
    bool done = false;
    await(pa_context_load_module(
        context_, name, arguments.c_str(),
        [](pa_context*, uint32_t index, void* data) {
            *static_cast<bool*>(data) = index != PA_INVALID_INDEX;
        },
        &done));
    return done;
}

bool SoundServer::unload_module(uint32_t index) {
    bool done = false;
    await(pa_context_unload_module(context_, index, store_success, &done));
    return done;
}

}  // namespace castport::agent
