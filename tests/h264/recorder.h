// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "tests/h264/yuv.h"
#include "userspace/lib/h264/encoder/encoder.h"

namespace castport::test {

using Repair = h264::SliceEncoder::Repair;
using EncoderSettings = h264::ScreenEncoder::Settings;

enum class Damage : uint8_t { Exact, Whole, Oversized };

// How one picture is given to the encoder.
struct Feed {
    int kbps = 8000;
    Repair repair = Repair::None;
    std::optional<std::chrono::duration<double>> elapsed;  // one frame, unless it is given
    Damage damage = Damage::Exact;
    std::vector<Rect> extra_damage;
    bool fills_rows = false;
    std::function<void(int top)> on_fill;
    int row_padding = 0;
    bool bottom_up = false;  // the strides are negative
};

// What the encoder made of one picture.
struct CodedPicture {
    std::vector<std::vector<uint8_t>> slices;
    bool idr = false;
    bool has_content = false;
    Yuv reconstruction;
    double seconds = 0;  // since the last picture
    int kbps = 0;

    std::vector<uint8_t> bytes() const;
    double bits() const;
};

// Drives an encoder and keeps what it writes. Throws if the encoder breaks a promise of its
// interface about the slices that it delivers.
class Recorder {
public:
    explicit Recorder(const EncoderSettings& settings);

    // The result is valid until the next call.
    const CodedPicture& encode(const Yuv& image, const Feed& feed = {});

    const h264::Format& format() const { return settings_.format; }
    bool is_refreshing() const { return encoder_->is_refreshing(); }
    // The most that SliceEncoder::encode() allows for one picture.
    double cap_bits(int kbps) const;
    // A generous size for a picture that holds nothing. No cap can push a picture below this.
    double empty_bits(bool idr) const;

    std::vector<CodedPicture> pictures;

private:
    int slice_count() const;

    EncoderSettings settings_;
    std::unique_ptr<h264::ScreenEncoder> encoder_;
    Yuv last_;
};

}  // namespace castport::test
