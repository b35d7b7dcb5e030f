// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/log.h"

// The default driver's log categories. docs/troubleshooting.md lists what each one shows.
namespace castport::driver {

constexpr log::Category kDriverLog{"castport-driver"};
constexpr log::Category kRtspLog{"castport-rtsp"};
constexpr log::Category kModeLog{"castport-mode"};
constexpr log::Category kEncoderLog{"castport-encoder"};
constexpr log::Category kPipelineLog{"castport-pipeline"};
constexpr log::Category kRateLog{"castport-rate"};
constexpr log::Category kIdrLog{"castport-idr"};
constexpr log::Category kCursorLog{"castport-cursor"};
constexpr log::Category kAudioLog{"castport-audio"};

}  // namespace castport::driver
