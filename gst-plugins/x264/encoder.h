// SPDX-License-Identifier: MIT
#pragma once

#include <memory>

#include "userspace/lib/h264/format.h"
#include "userspace/lib/h264/slice_encoder.h"

namespace castport::x264 {

struct Settings {
    h264::Format format;
    bool high_profile = false;
    int slices = 1;
    bool sliced_threads = false;  // If true, x264's threads deliver the slices.
};

// An encoder on libx264's public interface. It answers every kind of repair with an IDR picture.
Result<std::unique_ptr<h264::SliceEncoder>> open_encoder(const Settings& settings);

}  // namespace castport::x264
