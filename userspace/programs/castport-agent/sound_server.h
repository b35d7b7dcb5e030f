// SPDX-License-Identifier: MIT
#pragma once

#include <pulse/pulseaudio.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "userspace/lib/base/result.h"

namespace castport::agent {

// The user's sound server, through the PulseAudio protocol, which PipeWire also speaks. Calls
// block, with a time limit. After a failure they return nothing.
class SoundServer {
public:
    static Result<std::unique_ptr<SoundServer>> connect();
    SoundServer(const SoundServer&) = delete;
    SoundServer& operator=(const SoundServer&) = delete;
    ~SoundServer();

    struct Info {
        bool is_pipewire = false;
        std::string default_output;
    };
    Info info();
    // The module that owns the output, which may be PA_INVALID_INDEX. Empty if there is no such
    // output.
    std::optional<uint32_t> find_output(const std::string& name);
    bool set_default_output(const std::string& name);
    bool load_module(const char* name, const std::string& arguments);
    bool unload_module(uint32_t index);

private:
    SoundServer() = default;
    bool iterate_while(const std::function<bool()>& waiting);
    void await(pa_operation* operation);

    pa_mainloop* loop_ = pa_mainloop_new();
    pa_context* context_ = pa_context_new(pa_mainloop_get_api(loop_), "Castport");
};

}  // namespace castport::agent
