// SPDX-License-Identifier: MIT
#pragma once

#include <span>
#include <string>

#include "tests/h264/yuv.h"
#include "userspace/lib/base/result.h"

class ISVCDecoder;

namespace castport::test {

// OpenH264's decoder, with error concealment off. It decodes levels up to 5.2.
class OpenH264 {
public:
    OpenH264();
    OpenH264(const OpenH264&) = delete;
    OpenH264& operator=(const OpenH264&) = delete;
    ~OpenH264();

    // Takes one access unit. Fails if the decoder warns of anything or holds the picture back.
    Result<Yuv> decode(std::span<const uint8_t> picture);

private:
    ISVCDecoder* decoder_ = nullptr;
    std::string warnings_;
};

}  // namespace castport::test
