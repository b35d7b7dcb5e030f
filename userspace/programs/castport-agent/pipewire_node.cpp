// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-agent/pipewire_node.h"

#include <pipewire/pipewire.h>

namespace castport::agent {

Result<std::unique_ptr<PipewireNode>> PipewireNode::create(const char* name,
                                                           const std::string& device,
                                                           const std::string& description) {
    pw_init(nullptr, nullptr);
    std::unique_ptr<PipewireNode> self(new PipewireNode);
    self->loop_ = pw_thread_loop_new("castport-agent", nullptr);
    if (self->loop_ != nullptr)
        self->context_ = pw_context_new(pw_thread_loop_get_loop(self->loop_), nullptr, 0);
    pw_core* core =
        self->context_ != nullptr ? pw_context_connect(self->context_, nullptr, 0) : nullptr;
    if (core == nullptr)
        return fail_errno("cannot reach PipeWire");

    const std::unique_ptr<pw_properties, decltype(&pw_properties_free)> properties(
        pw_properties_new(nullptr, nullptr), pw_properties_free);
    for (const auto& [key, value] : std::initializer_list<std::pair<const char*, const char*>>{
             {PW_KEY_FACTORY_NAME, "api.alsa.pcm.sink"},
             {PW_KEY_MEDIA_CLASS, "Audio/Sink"},
             {PW_KEY_NODE_NAME, name},
             {PW_KEY_NODE_DESCRIPTION, description.c_str()},
             {PW_KEY_DEVICE_ICON_NAME, "video-display"},
             {PW_KEY_AUDIO_FORMAT, "S16LE"},
             {PW_KEY_AUDIO_RATE, "48000"},
             {PW_KEY_AUDIO_CHANNELS, "2"},
             {"audio.position", "FL,FR"},
             {"api.alsa.path", device.c_str()}})
        pw_properties_set(properties.get(), key, value);
    if (pw_core_create_object(core, "adapter", PW_TYPE_INTERFACE_Node, PW_VERSION_NODE,
                              &properties->dict, 0) == nullptr ||
        pw_thread_loop_start(self->loop_) < 0)
        return fail_errno("cannot add an output to PipeWire");
    return self;
}

// Destroying the context closes its connection, and frees the node's proxy.
PipewireNode::~PipewireNode() {
    if (loop_ == nullptr)
        return;
    pw_thread_loop_stop(loop_);
    if (context_ != nullptr)
        pw_context_destroy(context_);
    pw_thread_loop_destroy(loop_);
}

}  // namespace castport::agent
