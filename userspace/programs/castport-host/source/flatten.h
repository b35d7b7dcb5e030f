// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-host/source/buffers.h"
#include "userspace/programs/castport-host/source/source.h"

namespace castport {

// Composes any number of planes into one RGB picture, for a reader that cannot take them as they
// are. `buffers` lasts from call to call, and its front buffer receives the picture.
Result<> flatten(const Source::Screen& screen, BufferPair& buffers);

}  // namespace castport
