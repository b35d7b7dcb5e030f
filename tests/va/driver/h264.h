// SPDX-License-Identifier: MIT
#pragma once

#include <functional>

#include "tests/va/driver/objects.h"

namespace softva {

// A lossless H.264 encoder. A macroblock is skipped if it equals the reference picture's, and is
// coded as I_PCM otherwise. The parameter sets come from packed headers, but the slice headers are
// written from the parameter buffers, so the stream decodes only if the two agree.
class H264Encoder {
public:
    struct Limits {
        uint32_t width;
        uint32_t height;
        uint32_t slices;
        bool whole_rows;
        bool needs_bit_rate;
    };
    using FindSurface = std::function<Surface&(VASurfaceID)>;

    explicit H264Encoder(const Limits& limits) : limits_(limits) {}

    void begin() { job_ = {}; }
    void take(const Buffer& buffer);
    VABufferID coded_buffer() const;
    std::vector<uint8_t> encode(Surface& input, const FindSurface& find);

private:
    // The buffers that the caller submitted for one picture.
    struct Job {
        bool has_sequence = false;
        std::optional<VAEncPictureParameterBufferH264> picture;
        std::vector<VAEncSliceParameterBufferH264> slices;
        std::optional<VAEncPackedHeaderParameterBuffer> announced;
        std::vector<uint8_t> headers;
    };

    void take_header(const Buffer& buffer);
    void check_picture() const;
    void check_slices() const;

    Limits limits_;
    Job job_;
    VAEncSequenceParameterBufferH264 sequence_{};
    uint32_t bit_rate_ = 0;
    uint32_t quality_ = 0;
    VASurfaceID reference_ = VA_INVALID_SURFACE;
    uint32_t next_frame_num_ = 0;
    std::optional<uint16_t> idr_just_before_;
};

}  // namespace softva
