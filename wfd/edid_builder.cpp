// SPDX-License-Identifier: MIT
#include <algorithm>
#include <initializer_list>
#include <numeric>

#include "userspace/lib/base/text.h"
#include "wfd/edid.h"
#include "wfd/edid_layout.h"

namespace castport::wfd {
namespace {

using namespace edid_layout;
using Block = std::array<uint8_t, kEdidBlockBytes>;
using Descriptor = std::array<uint8_t, kDescriptorBytes>;

constexpr Mode kFallbackMode{640, 480, 60};
constexpr size_t kMaxVideoCodes = 31;  // in one data block
constexpr size_t kMaxModes = 256;

// The timing is never scanned out, so its blanking only has to be plausible. The blanking is
// extended until the pixel clock, in units of 10 kHz, gives the exact refresh rate. Returns nothing
// if the mode does not fit the descriptor's fields.
std::optional<Descriptor> detailed_timing(const Mode& mode) {
    constexpr uint32_t kMaxField = 4095;
    constexpr uint64_t kClockUnitHz = 10000;
    constexpr uint64_t kMinClockHz = 10'000'000;  // parsers reject a lower clock as garbage
    constexpr uint8_t kFrontPorch = 48;
    constexpr uint8_t kSyncWidth = 32;
    constexpr uint8_t kVerticalPorchAndSync = 3 << 4 | 5;
    constexpr uint8_t kSeparatePositiveSync = 0x1e;
    if (mode.width > kMaxField || mode.height > kMaxField)
        return std::nullopt;

    const uint32_t total_width = (mode.width + 160 + 99) / 100 * 100;
    const uint32_t h_blank = total_width - mode.width;
    for (uint32_t v_blank = 30; v_blank <= kMaxField; ++v_blank) {
        const uint64_t clock_hz = uint64_t{total_width} * (mode.height + v_blank) * mode.refresh_hz;
        if (clock_hz < kMinClockHz || clock_hz % kClockUnitHz != 0)
            continue;
        const uint64_t clock = clock_hz / kClockUnitHz;
        if (clock > UINT16_MAX)
            break;
        Descriptor d{};
        d[0] = clock & 0xff;
        d[1] = clock >> 8;
        d[2] = mode.width & 0xff;
        d[3] = h_blank & 0xff;
        d[4] = (mode.width >> 8) << 4 | h_blank >> 8;
        d[5] = mode.height & 0xff;
        d[6] = v_blank & 0xff;
        d[7] = (mode.height >> 8) << 4 | v_blank >> 8;
        d[8] = kFrontPorch;
        d[9] = kSyncWidth;
        d[10] = kVerticalPorchAndSync;
        d[17] = kSeparatePositiveSync;
        return d;
    }
    return std::nullopt;
}

Descriptor name_descriptor(std::string_view name) {
    std::string ascii;
    for (const char c : trim(name)) {
        const bool utf8_continuation = (c & 0xc0) == 0x80;
        if (!utf8_continuation && ascii.size() < kNameLength)
            ascii += c >= ' ' && c <= '~' ? c : '?';
    }
    std::string text(ascii.empty() ? "Miracast" : trim(ascii));
    text += '\n';
    text.resize(kNameLength, ' ');
    Descriptor descriptor{0, 0, 0, kNameTag};
    std::copy(text.begin(), text.end(), descriptor.begin() + kDescriptorData);
    return descriptor;
}

// Desktops store a monitor's settings under its identity, so each sink should have its own product
// code. The hash is FNV-1a.
uint16_t product_code(std::string_view name) {
    uint32_t hash = 2166136261;
    for (const char c : name)
        hash = (hash ^ static_cast<uint8_t>(c)) * 16777619;
    return static_cast<uint16_t>(hash ^ hash >> 16);
}

Block base_block(std::string_view name, const Descriptor& preferred) {
    constexpr Descriptor kDummy{0, 0, 0, 0x10};
    Block block{};
    auto* at = std::copy(kHeader.begin(), kHeader.end(), block.begin());
    const auto put = [&](std::initializer_list<uint8_t> bytes) {
        at = std::copy(bytes.begin(), bytes.end(), at);
    };
    const uint16_t product = product_code(name);
    put({0x5c, 0xc4});  // manufacturer "WFD"
    put({static_cast<uint8_t>(product), static_cast<uint8_t>(product >> 8)});
    put({0, 0, 0, 0});  // no serial number
    put({0, 30});       // made in 2020
    put({1, 4});        // EDID 1.4
    put({0xa0});        // digital, 8 bits a colour
    put({0, 0});        // size unknown
    put({120});         // gamma 2.2
    put({0x06});        // sRGB; the first timing is the native one
    put({0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54});  // sRGB's primaries
    put({0x20, 0, 0});                                                  // 640x480@60
    at = std::fill_n(at, kDescriptors - kStandardTimings, 1);           // no standard timings
    for (const auto& descriptor : {preferred, name_descriptor(name), kDummy, kDummy})
        at = std::copy(descriptor.begin(), descriptor.end(), at);
    return block;
}

// Takes as many descriptors from the front of `timings` as fit.
Block cta_block(std::span<const uint8_t> data_blocks, std::span<const Descriptor>& timings) {
    constexpr uint8_t kUnderscans = 0x80;
    Block block{kCtaTag, 3, static_cast<uint8_t>(kCtaHeaderBytes + data_blocks.size()),
                kUnderscans};
    std::copy(data_blocks.begin(), data_blocks.end(), block.begin() + kCtaHeaderBytes);
    for (size_t at = block[2]; !timings.empty() && at + kDescriptorBytes <= kChecksum;
         at += kDescriptorBytes) {
        std::copy(timings.front().begin(), timings.front().end(), block.begin() + at);
        timings = timings.subspan(1);
    }
    return block;
}

std::vector<uint8_t> cta_data_blocks(std::span<const uint8_t> video_codes) {
    // Video capability: selectable RGB range, always underscanned. Colorimetry: sRGB.
    std::vector<uint8_t> bytes{
        kCtaExtendedBlock << 5 | 2, 0, 0x4a, kCtaExtendedBlock << 5 | 3, 5, 0, 0x20};
    if (!video_codes.empty()) {
        bytes.push_back(kCtaVideoBlock << 5 | video_codes.size());
        bytes.insert(bytes.end(), video_codes.begin(), video_codes.end());
    }
    return bytes;
}

}  // namespace

std::vector<uint8_t> build_edid(std::string_view name, std::span<const Mode> modes) {
    std::vector<Mode> wanted;
    for (const Mode& mode : modes) {
        if (!mode.interlaced && wanted.size() < kMaxModes &&
            std::find(wanted.begin(), wanted.end(), mode) == wanted.end())
            wanted.push_back(mode);
    }
    wanted.push_back(kFallbackMode);

    std::vector<uint8_t> codes;
    std::vector<Descriptor> detailed;
    for (const Mode& mode : wanted) {
        const auto code = video_code_of(mode);
        const bool coded = code && (codes.size() < kMaxVideoCodes || mode == kFallbackMode);
        if (coded && codes.size() < kMaxVideoCodes &&
            std::find(codes.begin(), codes.end(), *code) == codes.end())
            codes.push_back(*code);
        // The preferred mode needs a detailed timing even if it has a video code.
        if (const auto timing = detailed_timing(mode); timing && (!coded || detailed.empty()))
            detailed.push_back(*timing);
    }

    std::vector<Block> blocks{base_block(name, detailed.front())};
    auto rest = std::span<const Descriptor>(detailed).subspan(1);
    blocks.push_back(cta_block(cta_data_blocks(codes), rest));
    while (!rest.empty())
        blocks.push_back(cta_block({}, rest));
    blocks.front()[kExtensionCount] = blocks.size() - 1;

    std::vector<uint8_t> edid;
    for (Block& block : blocks) {
        block[kChecksum] = static_cast<uint8_t>(-std::accumulate(block.begin(), block.end(), 0));
        edid.insert(edid.end(), block.begin(), block.end());
    }
    return edid;
}

}  // namespace castport::wfd
