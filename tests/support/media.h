// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

// Inspects streams with ffmpeg, ffprobe and tshark. A path may name any file that those tools read:
// a transport stream, raw H.264 (*.h264) or an image. If a tool fails, the function throws an
// exception with the tool's message.
namespace castport::test {

enum class Pixels : uint8_t {
    Rgb,   // 3 bytes a pixel, converted by the matrix and range that the stream signals
    I420,  // as decoded, without padding
};

struct Image {
    int width = 0;
    int height = 0;
    Pixels pixels = Pixels::Rgb;
    std::vector<uint8_t> data;

    std::array<int, 3> rgb(int x, int y) const;
    std::span<const uint8_t> luma() const;
};

// XRGB8888 (BGRx in GStreamer's terms) as RGB.
Image image_from_xrgb(const void* pixels, int width, int height, size_t stride);

// Every warning and error from decoding all streams of the file, or an empty string. Warnings that
// ffmpeg does not know Wi-Fi Display's LPCM are left out.
std::string decode_complaints(const std::string& path);

// Up to `count` pictures, starting at number `first`. No picture is dropped or duplicated, and all
// are scaled to the size of the first.
std::vector<Image> decode_video(const std::string& path, Pixels pixels, int first = 0,
                                int count = 1 << 30);
// Throws where the file has no picture.
Image decode_last_picture(const std::string& path, Pixels pixels);
// Returns interleaved samples. Wi-Fi Display's LPCM is supported too.
std::vector<int16_t> decode_audio(const std::string& path);

// In dB, and infinite for equal samples. Throws where the sizes differ.
double psnr(std::span<const uint8_t> a, std::span<const uint8_t> b);

// ffprobe's fields by name. `stream` is a selector such as "v:0" or "a:0".
using Fields = std::map<std::string, std::string>;
// codec_name, profile, level, width, color_space, id, nb_read_frames, ... Empty for no such stream.
Fields stream_info(const std::string& path, const std::string& stream);
// pts, size, flags, ... of each packet.
std::vector<Fields> packet_info(const std::string& path, const std::string& stream);

// Each value that an H.264 header's syntax element (nal_unit_type, first_mb_in_slice, ...) takes.
std::vector<int> h264_syntax(const std::string& path, const std::string& element);

// tshark's values of `fields`, one row for each packet that passes the display filter.
std::vector<std::vector<std::string>> dissect(const std::string& path, const std::string& filter,
                                              const std::vector<std::string>& fields);

}  // namespace castport::test
