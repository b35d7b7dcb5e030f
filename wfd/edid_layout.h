// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "wfd/edid.h"

// Definitions for both reading and building an EDID: offsets, tags and CTA-861's video codes.
namespace castport::wfd::edid_layout {

constexpr std::array<uint8_t, 8> kHeader{0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00};
constexpr size_t kVersion = 18;
constexpr size_t kRevision = 19;
constexpr size_t kEstablishedTimings = 35;
constexpr size_t kStandardTimings = 38;
constexpr size_t kDescriptors = 54;
constexpr size_t kExtensionCount = 126;
constexpr size_t kChecksum = 127;

constexpr size_t kDescriptorBytes = 18;
constexpr size_t kDescriptorTag = 3;
constexpr size_t kDescriptorData = 5;
constexpr size_t kNameLength = 13;
constexpr uint8_t kNameTag = 0xfc;

constexpr uint8_t kCtaTag = 0x02;
constexpr size_t kCtaHeaderBytes = 4;
constexpr uint8_t kCtaVideoBlock = 2;
constexpr uint8_t kCtaVendorBlock = 3;
constexpr uint8_t kCtaExtendedBlock = 7;

std::optional<MonitorTiming> timing_of_video_code(uint8_t code);
std::optional<uint8_t> video_code_of(const Mode& mode);

}  // namespace castport::wfd::edid_layout
