// SPDX-License-Identifier: MIT
#include "wfd/extensions.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "userspace/lib/base/text.h"

namespace castport::wfd {
namespace {

struct KnownReason {
    uint32_t code;
    std::string_view meaning;
};
constexpr auto kKnownReasons = std::to_array<KnownReason>({
    {0xC00D36F0, "it cannot parse the transport stream"},
    {0xC00D3E8C, "it does not support the format"},
    {0xC00D6D74, "it failed to change the format"},
    {0xC00D36CB, "it cannot decode the stream"},
    {0xC00D4278, "it timed out waiting for packets or a keep-alive"},
    {0xC00D36C0, "it received invalid timestamps"},
});

}  // namespace

Extensions Extensions::from(const Parameters& reply) {
    const auto says = [&](std::string_view name, std::string_view value) {
        return equals_ignoring_case(reply.get(name).value_or(""), value);
    };
    Extensions extensions{.diagnostics = says(parameter::kDiagnostics, "supported"),
                          .format_change = says(parameter::kFormatChange, "supported"),
                          .latency_mode = says(parameter::kLatencyMode, "supported"),
                          .samsung_low_latency = says(parameter::kSamsungLowLatency, "off") ||
                                                 says(parameter::kSamsungLowLatency, "on"),
                          .samsung_split_screen = says(parameter::kSamsungViewMode, "multi")};
    extensions.cursor = cursor::Capability::parse(reply.get(cursor::kCapability).value_or(""));
    if (reply.get(parameter::kRtcp))
        extensions.rtcp = says(parameter::kRtcp, "supported");
    const auto bits = parse_number<uint64_t>(reply.get(parameter::kMaxBitrate).value_or(""));
    if (bits.value_or(0) != 0)
        extensions.max_video_kbps = std::min<uint64_t>(*bits / 1000, UINT32_MAX);
    return extensions;
}

void Extensions::ask_for(Parameters& names) {
    using namespace parameter;
    for (const auto name : {kDiagnostics, kFormatChange, kLatencyMode, kMaxBitrate, kRtcp,
                            cursor::kCapability, kSamsungLowLatency, kSamsungViewMode})
        names.set(name);
}

Parameters Extensions::requests(std::optional<LatencyMode> latency) const {
    constexpr std::array kNames{"low", "normal", "high"};
    Parameters wanted;
    if (latency && latency_mode)
        wanted.set(parameter::kLatencyMode, kNames.at(static_cast<size_t>(*latency)));
    if (latency && samsung_low_latency)
        wanted.set(parameter::kSamsungLowLatency, latency == LatencyMode::High ? "off" : "on");
    if (samsung_split_screen)
        wanted.set(parameter::kSamsungViewMode, "full");
    return wanted;
}

std::optional<TeardownReason> teardown_reason(std::string_view body) {
    const Parameters parameters = Parameters::parse(body).value_or(Parameters());
    const std::string_view value = parameters.get(parameter::kTeardownReason).value_or("");
    if (value.empty())
        return std::nullopt;
    const auto code = parse_number<uint32_t>(value.substr(0, value.find(' ')), 16);
    const auto* known = std::ranges::find(kKnownReasons, code, &KnownReason::code);
    if (known == kKnownReasons.end())
        return TeardownReason{"it gives the reason " + excerpt(value)};
    return TeardownReason{fmt::format("{} ({})", known->meaning, excerpt(value)), true};
}

}  // namespace castport::wfd
