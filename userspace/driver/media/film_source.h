// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/host_port.h"
#include "userspace/driver/media/audio_source.h"

namespace castport::driver {

// The sound of the film that the host plays, or null if there is none. `host` must outlive it.
std::unique_ptr<AudioSource> open_film_source(const HostPort& host);

}  // namespace castport::driver
