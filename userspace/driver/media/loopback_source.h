// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/media/audio_source.h"

namespace castport::driver {

// Captures what is played to Castport's own snd-aloop card.
AudioSource::Opened open_loopback_source();

}  // namespace castport::driver
