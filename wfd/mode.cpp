// SPDX-License-Identifier: MIT
#include "wfd/mode.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "userspace/lib/base/text.h"

namespace castport::wfd {
namespace {

constexpr bool kInterlaced = true;

// clang-format off
constexpr auto kCea = std::to_array<Mode>({
    {640, 480, 60},   {720, 480, 60},   {720, 480, 60, kInterlaced},
    {720, 576, 50},   {720, 576, 50, kInterlaced},
    {1280, 720, 30},  {1280, 720, 60},
    {1920, 1080, 30}, {1920, 1080, 60}, {1920, 1080, 60, kInterlaced},
    {1280, 720, 25},  {1280, 720, 50},
    {1920, 1080, 25}, {1920, 1080, 50}, {1920, 1080, 50, kInterlaced},
    {1280, 720, 24},  {1920, 1080, 24},
    // R2
    {3840, 2160, 24}, {3840, 2160, 25}, {3840, 2160, 30}, {3840, 2160, 50}, {3840, 2160, 60},
    {4096, 2160, 24}, {4096, 2160, 25}, {4096, 2160, 30}, {4096, 2160, 50}, {4096, 2160, 60},
});

constexpr auto kVesa = std::to_array<Mode>({
    {800, 600, 30},   {800, 600, 60},   {1024, 768, 30},  {1024, 768, 60},
    {1152, 864, 30},  {1152, 864, 60},  {1280, 768, 30},  {1280, 768, 60},
    {1280, 800, 30},  {1280, 800, 60},  {1360, 768, 30},  {1360, 768, 60},
    {1366, 768, 30},  {1366, 768, 60},  {1280, 1024, 30}, {1280, 1024, 60},
    {1400, 1050, 30}, {1400, 1050, 60}, {1440, 900, 30},  {1440, 900, 60},
    {1600, 900, 30},  {1600, 900, 60},  {1600, 1200, 30}, {1600, 1200, 60},
    {1680, 1024, 30}, {1680, 1024, 60}, {1680, 1050, 30}, {1680, 1050, 60},
    {1920, 1200, 30}, {1920, 1200, 60},
    // R2
    {2560, 1440, 30}, {2560, 1440, 60}, {2560, 1600, 30}, {2560, 1600, 60},
});

constexpr auto kHandheld = std::to_array<Mode>({
    {800, 480, 30}, {800, 480, 60}, {854, 480, 30}, {854, 480, 60},
    {864, 480, 30}, {864, 480, 60}, {640, 360, 30}, {640, 360, 60},
    {960, 540, 30}, {960, 540, 60}, {848, 480, 30}, {848, 480, 60},
});
// clang-format on

struct Table {
    std::span<const Mode> all;
    size_t in_r1;
    uint64_t ModeMasks::*mask;

    std::span<const Mode> modes(Release release) const {
        return release == Release::R1 ? all.first(in_r1) : all;
    }
};
constexpr std::array<Table, 3> kTables{{{kCea, 17, &ModeMasks::cea},
                                        {kVesa, 30, &ModeMasks::vesa},
                                        {kHandheld, 12, &ModeMasks::handheld}}};

}  // namespace

Result<Mode> Mode::parse(std::string_view text) {
    const size_t times = text.find('x');
    const size_t at = text.find('@');
    if (at != std::string_view::npos && times < at) {
        auto height = text.substr(times + 1, at - times - 1);
        const bool interlaced = height.ends_with('i');
        height.remove_suffix(interlaced ? 1 : 0);
        const Mode mode{parse_number<uint16_t>(text.substr(0, times)).value_or(0),
                        parse_number<uint16_t>(height).value_or(0),
                        parse_number<uint16_t>(text.substr(at + 1)).value_or(0), interlaced};
        if (mode.width != 0 && mode.height != 0 && mode.refresh_hz != 0)
            return mode;
    }
    return fail(excerpt(text) + " is not a mode; write it like 1920x1080@60");
}

std::string Mode::to_string() const {
    return fmt::format("{}x{}{}@{}", width, height, interlaced ? "i" : "", refresh_hz);
}

std::span<const Mode> modes_of(ModeTable table, Release release) {
    return kTables.at(static_cast<size_t>(table)).modes(release);
}

bool ModeMasks::add(const Mode& mode, Release release) {
    for (const auto& table : kTables) {
        const auto modes = table.modes(release);
        if (const auto found = std::find(modes.begin(), modes.end(), mode); found != modes.end()) {
            this->*table.mask |= uint64_t{1} << (found - modes.begin());
            return true;
        }
    }
    return false;
}

std::vector<Mode> ModeMasks::modes(Release release) const {
    std::vector<Mode> modes;
    for (const auto& table : kTables) {
        for (size_t bit = 0; bit < table.modes(release).size(); ++bit) {
            if ((this->*table.mask >> bit & 1) != 0)
                modes.push_back(table.all[bit]);
        }
    }
    return modes;
}

bool ModeMasks::contains(const Mode& mode, Release release) const {
    ModeMasks with = *this;
    return with.add(mode, release) && with == *this;
}

}  // namespace castport::wfd
