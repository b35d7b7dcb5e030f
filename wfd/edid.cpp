// SPDX-License-Identifier: MIT
#include "wfd/edid.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "userspace/lib/base/text.h"
#include "wfd/edid_layout.h"

namespace castport::wfd {
namespace {

using namespace edid_layout;
using Bytes = std::span<const uint8_t>;

constexpr uint8_t kStandardTimingsTag = 0xfa;
constexpr uint8_t kEstablishedIIITag = 0xf7;
constexpr uint8_t kCtaVideo420Block = 14;

// The timings are in bit order, starting at the top bit of the first byte. The empty entry stands
// for an interlaced timing.
constexpr auto kEstablished = std::to_array<MonitorTiming>({
    {720, 400, 70082},
    {720, 400, 87850},
    {640, 480, 59940},
    {640, 480, 66667},
    {640, 480, 72809},
    {640, 480, 75000},
    {800, 600, 56250},
    {800, 600, 60317},
    {800, 600, 72188},
    {800, 600, 75000},
    {832, 624, 74551},
    {},
    {1024, 768, 60004},
    {1024, 768, 70069},
    {1024, 768, 75029},
    {1280, 1024, 75025},
    {1152, 870, 75062},
});
constexpr auto kEstablishedIII = std::to_array<MonitorTiming>({
    {640, 350, 85080},   {640, 400, 85080},   {720, 400, 85039},   {640, 480, 85008},
    {848, 480, 60000},   {800, 600, 85061},   {1024, 768, 84997},  {1152, 864, 75000},
    {1280, 768, 59995},  {1280, 768, 59870},  {1280, 768, 74893},  {1280, 768, 84837},
    {1280, 960, 60000},  {1280, 960, 85002},  {1280, 1024, 60020}, {1280, 1024, 85024},
    {1360, 768, 60015},  {1440, 900, 59901},  {1440, 900, 59887},  {1440, 900, 74984},
    {1440, 900, 84842},  {1400, 1050, 59948}, {1400, 1050, 59978}, {1400, 1050, 74867},
    {1400, 1050, 84960}, {1680, 1050, 59883}, {1680, 1050, 59954}, {1680, 1050, 74892},
    {1680, 1050, 84941}, {1600, 1200, 60000}, {1600, 1200, 65000}, {1600, 1200, 70000},
    {1600, 1200, 75000}, {1600, 1200, 85000}, {1792, 1344, 60000}, {1792, 1344, 74997},
    {1856, 1392, 59995}, {1856, 1392, 75000}, {1920, 1200, 59950}, {1920, 1200, 59885},
    {1920, 1200, 74930}, {1920, 1200, 84932}, {1920, 1440, 60000}, {1920, 1440, 75000},
});
// clang-format on

bool is_display_descriptor(Bytes descriptor) {
    return descriptor[0] == 0 && descriptor[1] == 0;
}

std::optional<MonitorTiming> detailed_timing(Bytes d) {
    constexpr uint8_t kInterlacedOrStereo = 0xe0;
    const uint64_t clock_hz = (d[0] | d[1] << 8) * uint64_t{10000};
    const uint32_t width = d[2] | (d[4] & 0xf0) << 4;
    const uint32_t height = d[5] | (d[7] & 0xf0) << 4;
    const uint64_t total =
        uint64_t{width + (d[3] | (d[4] & 0x0f) << 8)} * (height + (d[6] | (d[7] & 0x0f) << 8));
    if (clock_hz == 0 || (d[17] & kInterlacedOrStereo) != 0 || total == 0)
        return std::nullopt;
    const uint64_t refresh_mhz = (clock_hz * 1000 + total / 2) / total;
    if (refresh_mhz > UINT32_MAX)
        return std::nullopt;
    return MonitorTiming{width, height, static_cast<uint32_t>(refresh_mhz)};
}

// Collects the timings of a valid EDID.
class TimingReader {
public:
    explicit TimingReader(Bytes edid) : revision_(edid[kRevision]) {
        read_descriptors(edid.subspan(kDescriptors, kExtensionCount - kDescriptors));
        read_bitmap(edid.subspan(kEstablishedTimings), kEstablished);
        read_standard(edid.subspan(kStandardTimings, kDescriptors - kStandardTimings));
        for (size_t at = kEdidBlockBytes; at < edid.size(); at += kEdidBlockBytes) {
            if (edid[at] == kCtaTag)
                read_cta(edid.subspan(at, kChecksum));
        }
    }

    const std::vector<MonitorTiming>& timings() const { return timings_; }

private:
    void add(const MonitorTiming& timing) {
        if (timing.width != 0 && timing.height != 0 && timing.refresh_mhz != 0 &&
            seen_.insert(timing).second)
            timings_.push_back(timing);
    }

    void add_video_code(uint8_t code) {
        if (const auto timing = timing_of_video_code(code))
            add(*timing);
    }

    void read_bitmap(Bytes bitmap, std::span<const MonitorTiming> table) {
        for (size_t bit = 0; bit < table.size(); ++bit) {
            if ((bitmap[bit / 8] & 0x80 >> bit % 8) != 0)
                add(table[bit]);
        }
    }

    void read_standard(Bytes pairs) {
        constexpr std::array<std::array<uint32_t, 2>, 4> kAspects{
            {{16, 10}, {4, 3}, {5, 4}, {16, 9}}};
        for (; pairs.size() >= 2; pairs = pairs.subspan(2)) {
            if (pairs[0] <= 1 || (pairs[0] == ' ' && pairs[1] == ' '))
                continue;  // unused
            const uint32_t width = (pairs[0] + 31) * 8;
            const size_t aspect = pairs[1] >> 6;
            const bool square = aspect == 0 && revision_ < 3;
            const uint32_t height =
                square ? width : width * kAspects[aspect][1] / kAspects[aspect][0];
            const uint32_t refresh_mhz = ((pairs[1] & 0x3fU) + 60) * 1000;
            // A standard timing cannot express 1366x768, so monitors state one of the nearest
            // sizes.
            if ((width == 1360 && height == 765) || (width == 1368 && height == 769))
                add({1366, 768, refresh_mhz});
            else
                add({width, height, refresh_mhz});
        }
    }

    void read_descriptors(Bytes bytes) {
        for (; bytes.size() >= kDescriptorBytes; bytes = bytes.subspan(kDescriptorBytes)) {
            if (!is_display_descriptor(bytes))
                add(detailed_timing(bytes).value_or(MonitorTiming()));
            else if (bytes[kDescriptorTag] == kStandardTimingsTag)
                read_standard(bytes.subspan(kDescriptorData, 12));
            else if (bytes[kDescriptorTag] == kEstablishedIIITag)
                read_bitmap(bytes.subspan(kDescriptorData + 1), kEstablishedIII);
        }
    }

    void read_video_codes(Bytes codes) {
        // From 129 to 192 the top bit only marks a native format.
        for (const uint8_t code : codes)
            add_video_code(code <= 192 ? code & 0x7f : code);
    }

    // HDMI 1.4 has codes of its own for 4K.
    void read_hdmi(Bytes data) {
        constexpr std::array<uint8_t, 3> kOui{0x03, 0x0c, 0x00};
        constexpr std::array<uint8_t, 5> kCtaCodes{0, 95, 94, 93, 98};
        constexpr size_t kFlags = 7;
        if (data.size() <= kFlags || !std::equal(kOui.begin(), kOui.end(), data.begin()) ||
            (data[kFlags] & 0x20) == 0)
            return;
        const size_t latencies = 2 * ((data[kFlags] >> 7 & 1) + (data[kFlags] >> 6 & 1));
        const size_t lengths = kFlags + latencies + 2;
        if (lengths >= data.size())
            return;
        const Bytes rest = data.subspan(lengths + 1);
        for (const uint8_t code : rest.first(std::min<size_t>(data[lengths] >> 5, rest.size()))) {
            if (code < kCtaCodes.size())
                add_video_code(kCtaCodes[code]);
        }
    }

    void read_cta(Bytes block) {
        const size_t descriptors = block[2];
        if (descriptors < kCtaHeaderBytes || descriptors > block.size())
            return;
        Bytes rest = block.subspan(kCtaHeaderBytes, descriptors - kCtaHeaderBytes);
        while (!rest.empty() && (rest[0] & 0x1fU) < rest.size()) {
            const int tag = rest[0] >> 5;
            const Bytes data = rest.subspan(1, rest[0] & 0x1f);
            if (tag == kCtaVideoBlock)
                read_video_codes(data);
            else if (tag == kCtaVendorBlock)
                read_hdmi(data);
            else if (tag == kCtaExtendedBlock && !data.empty() && data[0] == kCtaVideo420Block)
                read_video_codes(data.subspan(1));
            rest = rest.subspan(1 + data.size());
        }
        read_descriptors(block.subspan(descriptors));
    }

    uint8_t revision_;
    std::set<MonitorTiming> seen_;
    std::vector<MonitorTiming> timings_;
};

}  // namespace

Result<> validate_edid(Bytes edid) {
    if (edid.empty() || edid.size() % kEdidBlockBytes != 0)
        return fail(fmt::format("the EDID's {} bytes are not whole blocks of 128", edid.size()));
    if (!std::equal(kHeader.begin(), kHeader.end(), edid.begin()))
        return fail("the EDID does not begin with an EDID header");
    if (edid[kVersion] != 1)
        return fail(fmt::format("the EDID has the unknown version {}", edid[kVersion]));
    // There may be more blocks than the base block says, because HDMI 2.1 has its own block count.
    const size_t blocks = edid.size() / kEdidBlockBytes;
    if (blocks <= edid[kExtensionCount])
        return fail(fmt::format("the EDID has only {} of its {} blocks", blocks,
                                edid[kExtensionCount] + 1));
    for (size_t index = 0; index < blocks; ++index) {
        const Bytes block = edid.subspan(index * kEdidBlockBytes, kEdidBlockBytes);
        if (std::accumulate(block.begin(), block.end(), 0) % 256 != 0)
            return fail(fmt::format("block {} of the EDID has a wrong checksum", index));
    }
    return {};
}

std::string edid_name(Bytes edid) {
    if (!validate_edid(edid))
        return {};
    for (size_t at = kDescriptors; at < kExtensionCount; at += kDescriptorBytes) {
        const Bytes descriptor = edid.subspan(at, kDescriptorBytes);
        if (!is_display_descriptor(descriptor) || descriptor[kDescriptorTag] != kNameTag)
            continue;
        std::string name;
        for (const uint8_t c : descriptor.subspan(kDescriptorData)) {
            if (c == '\n' || c == 0)
                break;
            name += c >= ' ' && c <= '~' ? static_cast<char>(c) : '?';
        }
        return std::string(trim(name));
    }
    return {};
}

std::vector<MonitorTiming> edid_timings(Bytes edid) {
    if (!validate_edid(edid))
        return {};
    return TimingReader(edid).timings();
}

std::optional<MonitorTiming> edid_preferred_timing(Bytes edid) {
    return validate_edid(edid) ? detailed_timing(edid.subspan(kDescriptors)) : std::nullopt;
}

}  // namespace castport::wfd
