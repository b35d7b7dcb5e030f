// SPDX-License-Identifier: MIT
#include "tests/h264/decoders.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "tests/h264/openh264.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

namespace castport::test {
namespace {

std::string_view as_text(const std::vector<uint8_t>& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

void expect_exact_stream(const Recorder& stream, std::string_view from_ffmpeg) {
    const size_t size = stream.pictures.at(0).reconstruction.bytes.size();
    ASSERT_EQ(from_ffmpeg.size(), size * stream.pictures.size());
    OpenH264 openh264;
    for (size_t i = 0; i < stream.pictures.size(); ++i) {
        const Yuv& expected = stream.pictures[i].reconstruction;
        ASSERT_TRUE(is_same_picture(expected, from_ffmpeg.substr(i * size, size)))
            << "ffmpeg, picture " << i;
        const Result<Yuv> decoded = openh264.decode(stream.pictures[i].bytes());
        ASSERT_TRUE(decoded) << "OpenH264, picture " << i << ": " << decoded.error().message;
        ASSERT_TRUE(is_same_picture(expected, as_text(decoded->bytes)))
            << "OpenH264, picture " << i;
    }
}

}  // namespace

std::vector<std::string> decode_with_ffmpeg(std::span<const Recorder> streams, bool has_losses) {
    const Scratch scratch;
    std::vector<std::string> command{"ffmpeg", "-nostdin", "-v", "error", "-filter_threads", "1"};
    for (size_t i = 0; i < streams.size(); ++i) {
        std::string bytes;
        for (const CodedPicture& picture : streams[i].pictures)
            bytes += as_text(picture.bytes());
        if (!has_losses)
            command.insert(command.end(), {"-err_detect", "bitstream+buffer+compliant+explode"});
        command.insert(command.end(), {"-threads", "1", "-probesize", "32", "-f", "h264", "-i",
                                       scratch.write(fmt::format("{}.h264", i), bytes)});
    }
    for (size_t i = 0; i < streams.size(); ++i)
        command.insert(command.end(),
                       {"-map", std::to_string(i), "-fps_mode", "passthrough", "-vf", "setpts=N/TB",
                        "-threads", "1", "-f", "rawvideo", scratch.path(std::to_string(i))});
    const Finished ffmpeg = run(command);
    EXPECT_EQ(ffmpeg.status, 0) << ffmpeg.err;
    EXPECT_TRUE(has_losses || ffmpeg.err.empty()) << ffmpeg.err;

    std::vector<std::string> decoded;
    decoded.reserve(streams.size());
    for (size_t i = 0; i < streams.size(); ++i)
        decoded.push_back(scratch.read(std::to_string(i)));
    return decoded;
}

testing::AssertionResult is_same_picture(const Yuv& expected, std::string_view decoded) {
    if (decoded == as_text(expected.bytes))
        return testing::AssertionSuccess();
    if (decoded.size() != expected.bytes.size())
        return testing::AssertionFailure() << "the picture has " << decoded.size() << " bytes";
    Yuv image = expected;
    std::memcpy(image.bytes.data(), decoded.data(), decoded.size());
    const Rect first = differences(expected, image).at(0);
    return testing::AssertionFailure()
           << fmt::format("the first differences lie between ({}, {}) and ({}, {})", first.x1,
                          first.y1, first.x2, first.y2);
}

void expect_exact_decoding(std::span<const Recorder> streams) {
    const std::vector<std::string> decoded = decode_with_ffmpeg(streams);
    for (size_t i = 0; i < streams.size(); ++i) {
        const h264::Format& format = streams[i].format();
        SCOPED_TRACE(fmt::format("stream {}, {}x{}", i, format.width, format.height));
        expect_exact_stream(streams[i], decoded[i]);
    }
}

}  // namespace castport::test
