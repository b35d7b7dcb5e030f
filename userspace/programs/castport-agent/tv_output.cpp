// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-agent/tv_output.h"

#include <glib.h>
#include <unistd.h>

#include <thread>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"
#include "userspace/programs/castport-agent/log.h"

namespace castport::agent {
namespace {

using namespace std::chrono_literals;

constexpr const char* kOutputName = "castport";

std::string previous_output_file() {
    return std::string(g_get_user_runtime_dir()) + "/castport-previous-output";
}

// PipeWire and its session manager carry a change out some time after they have accepted it.
bool becomes_true(const std::function<bool()>& condition) {
    for (const Deadline deadline = deadline_after(10s); !condition();
         std::this_thread::sleep_for(50ms)) {
        if (std::chrono::steady_clock::now() > deadline)
            return false;
    }
    return true;
}

// The device comes from the process that parses the TV's messages, and some of ALSA's names write
// files or run commands.
bool is_hardware_device(const std::string& device) {
    return g_regex_match_simple(R"(\Ahw:CARD=\w+,DEV=\d+\z)", device.c_str(), G_REGEX_RAW, {});
}

// The TV chooses its name, so the name is given in hexadecimal and needs no quoting.
std::string alsa_module_arguments(const TvOutput::Tv& tv) {
    return fmt::format(
        "sink_name={} device={} format=s16le rate=48000 channels=2 "
        "sink_properties='device.icon_name=video-display device.description=hex:{}'",
        kOutputName, tv.device,
        to_hex({reinterpret_cast<const uint8_t*>(tv.name.c_str()), tv.name.size() + 1}));
}

}  // namespace

void TvOutput::follow(const std::optional<Tv>& tv) {
    if (std::exchange(tv_, tv) == tv)
        return;
    remove();
    repair();
}

void TvOutput::repair() {
    if (!tv_ || (server_ && server_->find_output(kOutputName)))
        return;
    const Result<> added = add();
    const std::string error = added ? "" : added.error().message;
    if (std::exchange(last_error_, error) != error && !added)
        kLog.warning("the sound stays on this computer: {}", error);
}

Result<> TvOutput::add() {
    node_.reset();
    if (!is_hardware_device(tv_->device))
        return fail("the session's driver names the device " + excerpt(tv_->device) +
                    ", which is not a sound card");
    auto connected = SoundServer::connect();
    if (!connected)
        return fail(connected.error());
    server_ = std::move(*connected);
    const SoundServer::Info before = server_->info();
    if (access(previous_output_file().c_str(), F_OK) != 0 &&
        !g_file_set_contents(previous_output_file().c_str(), before.default_output.c_str(), -1,
                             nullptr))
        return fail("cannot write " + previous_output_file());

    // PipeWire 0.3.65 has no module-alsa-sink.
    if (before.is_pipewire) {
        auto node = PipewireNode::create(kOutputName, tv_->device, tv_->name);
        if (!node)
            return fail(node.error());
        node_ = std::move(*node);
    } else if (!server_->load_module("module-alsa-sink", alsa_module_arguments(*tv_))) {
        return fail("PulseAudio cannot open " + tv_->device);
    }
    if (!becomes_true([&] { return server_->find_output(kOutputName).has_value(); }) ||
        !server_->set_default_output(kOutputName))
        return fail("the sound server cannot use " + tv_->device);
    kLog.info("the sound goes to {}", tv_->name);
    return {};
}

void TvOutput::remove() {
    const auto previous = read_file(previous_output_file(), 4096);
    server_ = previous ? SoundServer::connect().value_or(nullptr) : nullptr;
    if (!server_) {
        node_.reset();
        unlink(previous_output_file().c_str());
        return;
    }
    const SoundServer::Info before = server_->info();
    const auto module = server_->find_output(kOutputName);
    node_.reset();
    if (module && !before.is_pipewire)
        server_->unload_module(*module);

    // An output that the user chose during the session stays the default. If the server goes back
    // to the previous output by itself, setting it would only end the server's automatic choice.
    if (!module || before.default_output == kOutputName) {
        becomes_true([&] { return server_->info().default_output != kOutputName; });
        if (server_->info().default_output != *previous && server_->find_output(*previous))
            server_->set_default_output(*previous);
    }
    unlink(previous_output_file().c_str());
    server_.reset();
    kLog.info("the sound is back on this computer");
}

}  // namespace castport::agent
