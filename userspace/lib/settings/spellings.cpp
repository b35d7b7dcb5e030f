// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/spellings.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "userspace/lib/base/text.h"

namespace castport::settings {
namespace {

struct SizeName {
    std::string_view name;
    std::string_view size;
};
constexpr auto kSizeNames = std::to_array<SizeName>({{"480p", "720x480"},
                                                     {"576p", "720x576"},
                                                     {"720p", "1280x720"},
                                                     {"1080p", "1920x1080"},
                                                     {"1440p", "2560x1440"},
                                                     {"2160p", "3840x2160"},
                                                     {"4k", "3840x2160"}});

// Turns "1080p60" into "1920x1080@60".
std::string expand_size_name(std::string_view text) {
    for (const auto& [name, size] : kSizeNames) {
        if (!equals_ignoring_case(text.substr(0, name.size()), name))
            continue;
        const std::string_view rate = text.substr(name.size());
        return fmt::format("{}{}{}", size, rate.empty() || rate.starts_with('@') ? "" : "@", rate);
    }
    return std::string(text);
}

bool is_in_a_table(const wfd::Mode& wanted) {
    using enum wfd::ModeTable;
    return std::ranges::any_of(std::array{Cea, Vesa, Handheld}, [&](wfd::ModeTable table) {
        return std::ranges::any_of(modes_of(table, wfd::Release::R2), [&](const wfd::Mode& mode) {
            return !mode.interlaced && mode.matches(wanted);
        });
    });
}

}  // namespace

std::optional<uint32_t> parse_kbps_with_unit(std::string_view text) {
    text = trim(text);
    double number = 0;
    const char* end =
        std::from_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed)
            .ptr;
    const std::string_view unit = trim(text.substr(end - text.data()));
    for (const auto& [prefix, kbps] : {std::pair("k", 1), std::pair("M", 1000)}) {
        for (const char* suffix : {"", "bit", "bit/s", "bps"}) {
            if (number > 0 && number < 1e6 &&
                equals_ignoring_case(unit, std::string(prefix) + suffix))
                return std::lround(number * kbps);
        }
    }
    return std::nullopt;
}

Result<wfd::Mode> parse_mode(std::string_view text) {
    const std::string expanded = expand_size_name(text);
    const bool has_rate = expanded.find('@') != std::string::npos;
    auto mode = wfd::Mode::parse(has_rate ? expanded : expanded + "@1");
    if (!mode)
        return fail(
            excerpt(text) + " is not a mode; write it like 1080p, 1920x1080 or 1920x1080@60",
            EINVAL);
    if (!has_rate)
        mode->refresh_hz = 0;
    if (!is_in_a_table(*mode))
        return fail(
            expanded + " is not a progressive Wi-Fi Display mode; try 1920x1080@60 or 1280x720@30",
            EINVAL);
    return mode;
}

std::string spell_mode(const wfd::Mode& mode) {
    return mode.refresh_hz != 0 ? mode.to_string() : fmt::format("{}x{}", mode.width, mode.height);
}

}  // namespace castport::settings
