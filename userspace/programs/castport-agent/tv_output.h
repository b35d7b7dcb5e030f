// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "userspace/programs/castport-agent/pipewire_node.h"
#include "userspace/programs/castport-agent/sound_server.h"

namespace castport::agent {

// The TV as the sound server's default output. A file in the runtime folder names the previous
// default, so that the next agent can restore it after a crash.
class TvOutput {
public:
    struct Tv {
        std::string device;  // for ALSA
        std::string name;
        bool operator==(const Tv&) const = default;
    };

    // Removes what a crashed agent left behind.
    TvOutput() { remove(); }
    TvOutput(const TvOutput&) = delete;
    TvOutput& operator=(const TvOutput&) = delete;
    ~TvOutput() { remove(); }

    // Offers this TV, or none.
    void follow(const std::optional<Tv>& tv);
    // Adds the output again if it is missing, as after a restart of the sound server.
    void repair();

private:
    Result<> add();
    void remove();

    std::optional<Tv> tv_;
    std::unique_ptr<SoundServer> server_;
    std::unique_ptr<PipewireNode> node_;
    std::string last_error_;
};

}  // namespace castport::agent
