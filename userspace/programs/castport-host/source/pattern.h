// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-host/source/source.h"

namespace castport {

enum class Motion : uint8_t { Moving, Still };

// 100% colour bars across the top half, over a box that moves and a count of frames. It has the
// size of the mode, and only what moves is ever drawn again.
std::unique_ptr<Source> make_pattern(Motion motion);

}  // namespace castport
