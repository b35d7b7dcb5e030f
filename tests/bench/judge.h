// SPDX-License-Identifier: MIT
#pragma once

#include <span>
#include <vector>

#include "tests/bench/scene.h"
#include "userspace/lib/base/fd.h"
#include "userspace/programs/castport-sink/picture_assembler.h"
#include "wfd/mode.h"

namespace castport::bench {

// How one decoded picture compares with the scene. Errors are mean squared errors of luma.
struct Seen {
    int frame;  // the frame that the picture shows
    double error;
    double page_error;  // within kPageArea, on a screen that is large enough
};

// Writes the pictures as one H.264 byte stream.
void write_stream(const Fd& file, std::span<const sink::Picture> pictures);

// Decodes with ffmpeg, and tells by its pixels alone which frame each picture shows. `presented`
// has each frame's time. If the scene was shown with planes, a film is compared with its own luma.
std::vector<Seen> judge(const std::vector<sink::Picture>& pictures, const Scene& scene,
                        const wfd::Mode& mode, std::span<const sink::Time> presented,
                        bool has_planes);

}  // namespace castport::bench
