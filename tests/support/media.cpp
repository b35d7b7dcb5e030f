// SPDX-License-Identifier: MIT
#include "tests/support/media.h"

#include <cmath>
#include <cstring>
#include <optional>
#include <sstream>
#include <stdexcept>

#include "tests/support/program.h"

namespace castport::test {
namespace {

// How ffmpeg names the stream type of Wi-Fi Display's LPCM.
constexpr const char* kLpcmTag = "[131][0][0][0]";

Finished must_run(const std::vector<std::string>& argv) {
    Finished finished = run(argv);
    if (finished.status != 0)
        throw std::runtime_error(argv[0] + " failed: " + finished.err);
    return finished;
}

std::vector<std::string> split(const std::string& text, char separator) {
    std::vector<std::string> parts;
    std::istringstream stream(text);
    for (std::string part; std::getline(stream, part, separator);)
        parts.push_back(part);
    return parts;
}

std::vector<Fields> probe(const std::string& path, const std::string& stream,
                          const std::string& section, const std::string& option) {
    const Finished probed = must_run({"ffprobe", "-v", "error", "-select_streams", stream, option,
                                      "-show_" + section + "s", "-of", "compact", path});
    std::vector<Fields> rows;
    for (const std::string& line : split(probed.out, '\n')) {
        if (!line.starts_with(section + "|"))
            continue;
        Fields& row = rows.emplace_back();
        for (const std::string& field : split(line, '|')) {
            if (const size_t equals = field.find('='); equals != std::string::npos)
                row.emplace(field.substr(0, equals), field.substr(equals + 1));
        }
    }
    return rows;
}

// ffmpeg does not know Wi-Fi Display's LPCM, and may mistake the samples for another codec. Returns
// the name of that codec, or nothing if the file has no such LPCM stream.
std::optional<std::string> codec_guessed_for_lpcm(const std::string& path) {
    for (Fields& stream : probe(path, "i:0x1100", "stream", "-hide_banner")) {
        if (stream["codec_tag_string"] == kLpcmTag)
            return stream["codec_name"];
    }
    return std::nullopt;
}

// tshark takes the PES packets apart. Each has a header of 4 bytes and 10 ms of samples.
std::vector<int16_t> unpack_lpcm(const std::string& path) {
    constexpr size_t kDigits = 2 * (4 + 1920);
    std::vector<int16_t> samples;
    for (const auto& row : dissect(path, "mpeg-pes.stream == 0xbd", {"mpeg-pes.data"})) {
        const std::string& hex = row[0];
        if (hex.size() != kDigits || !hex.starts_with("a0060011"))
            throw std::runtime_error(path + " has a wrong LPCM packet");
        for (size_t at = 8; at < kDigits; at += 4)
            samples.push_back(static_cast<int16_t>(std::stoi(hex.substr(at, 4), nullptr, 16)));
    }
    return samples;
}

// tshark 4.0 prints a flag as 1 or 0, and 4.4 as a word.
std::string flags_as_digits(std::string text) {
    for (const auto& [word, digit] : {std::pair{"True", "1"}, {"False", "0"}}) {
        for (size_t at = text.find(word); at != std::string::npos; at = text.find(word, at))
            text.replace(at, std::strlen(word), digit);
    }
    return text;
}

// Reads the size from ffmpeg's log, because also starting ffprobe takes seconds in the guest.
std::pair<int, int> output_size(const std::string& log) {
    for (const std::string& field : split(log.substr(log.find("Output #0")), ',')) {
        std::pair<int, int> size;
        char times = 0;
        if (std::istringstream(field) >> size.first >> times >> size.second && times == 'x')
            return size;
    }
    throw std::runtime_error("ffmpeg names no picture size: " + log);
}

}  // namespace

std::array<int, 3> Image::rgb(int x, int y) const {
    const size_t at = (static_cast<size_t>(y) * width + x) * 3;
    return {data.at(at), data.at(at + 1), data.at(at + 2)};
}

std::span<const uint8_t> Image::luma() const {
    return std::span(data).first(static_cast<size_t>(width) * height);
}

Image image_from_xrgb(const void* pixels, int width, int height, size_t stride) {
    Image image{width, height, Pixels::Rgb, std::vector<uint8_t>(size_t{3} * width * height)};
    uint8_t* to = image.data.data();
    for (int y = 0; y < height; ++y) {
        const uint8_t* from = static_cast<const uint8_t*>(pixels) + y * stride;
        for (int x = 0; x < width; ++x, from += 4) {
            *to++ = from[2];
            *to++ = from[1];
            *to++ = from[0];
        }
    }
    return image;
}

std::string decode_complaints(const std::string& path) {
    const auto guess = codec_guessed_for_lpcm(path);
    // Use the transport stream's time base. Otherwise ffmpeg rounds close pictures to the same time
    // and warns about it.
    const Finished decoded = run({"ffmpeg", "-nostdin", "-v", "repeat+warning", "-err_detect",
                                  "crccheck+bitstream+buffer+careful+compliant", "-i", path, "-map",
                                  "0:v?", "-map", guess ? "-0:a?" : "0:a?", "-fps_mode",
                                  "passthrough", "-enc_time_base:v", "1:90000", "-f", "null", "-"});
    if (decoded.status != 0)
        return decoded.err + "ffmpeg ended with status " + std::to_string(decoded.status);
    std::string complaints;
    for (const std::string& line : split(decoded.err, '\n')) {
        const auto says = [&](const char* text) { return line.find(text) != std::string::npos; };
        if (!guess || !(says(kLpcmTag) || says("probed stream") || says("'analyzeduration'") ||
                        line.starts_with("[" + *guess)))
            complaints += line + "\n";
    }
    return complaints;
}

std::vector<Image> decode_video(const std::string& path, Pixels pixels, int first, int count) {
    const bool rgb = pixels == Pixels::Rgb;
    const std::string filter = "select=gte(n\\," + std::to_string(first) +
                               "),scale=flags=bicubic+accurate_rnd+full_chroma_int";
    const Finished decoded = must_run({"ffmpeg",
                                       "-nostdin",
                                       "-nostats",
                                       "-reinit_filter",
                                       "0",
                                       "-i",
                                       path,
                                       "-map",
                                       "0:v:0",
                                       "-vf",
                                       filter,
                                       "-frames:v",
                                       std::to_string(count),
                                       "-fps_mode",
                                       "passthrough",
                                       "-pix_fmt",
                                       rgb ? "rgb24" : "yuv420p",
                                       "-f",
                                       "rawvideo",
                                       "-"});
    const std::string& raw = decoded.out;
    const auto [width, height] = output_size(decoded.err);
    const size_t size = size_t{3} * width * height / (rgb ? 1 : 2);
    std::vector<Image> images;
    for (size_t at = 0; size > 0 && at + size <= raw.size(); at += size) {
        const auto* start = reinterpret_cast<const uint8_t*>(raw.data()) + at;
        images.push_back({width, height, pixels, {start, start + size}});
    }
    return images;
}

Image decode_last_picture(const std::string& path, Pixels pixels) {
    const int pictures = std::stoi(stream_info(path, "v:0")["nb_read_frames"]);
    std::vector<Image> images = decode_video(path, pixels, pictures - 1);
    if (images.empty())
        throw std::runtime_error(path + " has no picture");
    return std::move(images.back());
}

std::vector<int16_t> decode_audio(const std::string& path) {
    if (codec_guessed_for_lpcm(path))
        return unpack_lpcm(path);
    const std::string raw = must_run({"ffmpeg", "-nostdin", "-v", "error", "-i", path, "-map",
                                      "0:a:0", "-f", "s16le", "-"})
                                .out;
    std::vector<int16_t> samples(raw.size() / 2);
    if (!samples.empty())
        std::memcpy(samples.data(), raw.data(), samples.size() * 2);
    return samples;
}

double psnr(std::span<const uint8_t> a, std::span<const uint8_t> b) {
    if (a.size() != b.size() || a.empty())
        throw std::invalid_argument("PSNR needs two pictures of one size");
    uint64_t squares = 0;
    for (const uint8_t *p = a.data(), *q = b.data(), *end = p + a.size(); p != end; ++p, ++q)
        squares += (*p - *q) * (*p - *q);
    if (squares == 0)
        return INFINITY;
    return 10 * std::log10(255.0 * 255.0 * a.size() / squares);
}

Fields stream_info(const std::string& path, const std::string& stream) {
    const std::vector<Fields> streams = probe(path, stream, "stream", "-count_frames");
    return streams.empty() ? Fields{} : streams[0];
}

std::vector<Fields> packet_info(const std::string& path, const std::string& stream) {
    return probe(path, stream, "packet", "-hide_banner");
}

std::vector<int> h264_syntax(const std::string& path, const std::string& element) {
    const std::string trace =
        must_run({"ffmpeg", "-nostdin", "-nostats", "-i", path, "-map", "0:v:0", "-c", "copy",
                  "-bsf:v", "trace_headers", "-f", "null", "-"})
            .err;
    std::vector<int> values;
    // Ahead of the first packet, ffmpeg traces its own copy of the parameter sets.
    bool in_packets = false;
    for (const std::string& line : split(trace, '\n')) {
        in_packets = in_packets || line.find("] Packet: ") != std::string::npos;
        if (in_packets && line.find(" " + element + " ") != std::string::npos)
            values.push_back(std::stoi(line.substr(line.rfind('=') + 1)));
    }
    return values;
}

// All UDP is taken for RTP, since a random port may be one that tshark knows for something else.
std::vector<std::vector<std::string>> dissect(const std::string& path, const std::string& filter,
                                              const std::vector<std::string>& fields) {
    std::vector<std::string> argv{"tshark", "-n",
                                  "-r",     path,
                                  "-o",     "mpeg_sect.verify_crc:TRUE",
                                  "-d",     "udp.port==1-65535,rtp",
                                  "-Y",     filter,
                                  "-T",     "fields"};
    for (const std::string& field : fields)
        argv.insert(argv.end(), {"-e", field});
    std::vector<std::vector<std::string>> rows;
    for (const std::string& line : split(flags_as_digits(must_run(argv).out), '\n'))
        rows.emplace_back(split(line, '\t')).resize(fields.size());
    return rows;
}

}  // namespace castport::test
