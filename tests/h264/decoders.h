// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <span>
#include <string>
#include <vector>

#include "tests/h264/recorder.h"

namespace castport::test {

// Each stream's pictures as I420, one after another. One ffmpeg decodes all the streams, because
// starting it takes longer than decoding. An error fails the test, unless `has_losses`.
std::vector<std::string> decode_with_ffmpeg(std::span<const Recorder> streams,
                                            bool has_losses = false);

// Says where the first difference is. `decoded` is I420.
testing::AssertionResult is_same_picture(const Yuv& expected, std::string_view decoded);

// Expects ffmpeg and OpenH264 to give exactly the encoder's reconstruction of every picture.
void expect_exact_decoding(std::span<const Recorder> streams);

}  // namespace castport::test
