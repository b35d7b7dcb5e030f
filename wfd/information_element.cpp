// SPDX-License-Identifier: MIT
#include "wfd/information_element.h"

namespace castport::wfd {
namespace {

constexpr uint8_t kDeviceInformationId = 0;
constexpr size_t kHeaderSize = 3;
constexpr uint16_t kBodySize = 6;
constexpr unsigned kRoleMask = 0x03;
constexpr unsigned kAvailabilityMask = 0x30;
constexpr unsigned kAvailable = 0x10;

uint16_t word_at(std::span<const uint8_t> bytes, size_t offset) {
    return bytes[offset] << 8 | bytes[offset + 1];
}

}  // namespace

std::vector<uint8_t> to_subelement(const DeviceInformation& device) {
    const uint16_t bitmap = unsigned(device.role) | (device.available ? kAvailable : 0);
    std::vector<uint8_t> bytes{kDeviceInformationId};
    for (const uint16_t word : {kBodySize, bitmap, device.rtsp_port, device.throughput_mbps}) {
        bytes.push_back(word >> 8);
        bytes.push_back(word & 0xff);
    }
    return bytes;
}

std::optional<DeviceInformation> find_device_information(std::span<const uint8_t> subelements) {
    while (subelements.size() >= kHeaderSize) {
        const size_t size = word_at(subelements, 1);
        const auto body = subelements.subspan(kHeaderSize);
        if (size > body.size())
            break;
        if (subelements[0] == kDeviceInformationId && size >= kBodySize) {
            const uint16_t bitmap = word_at(body, 0);
            return DeviceInformation{
                .role = DeviceInformation::Role(bitmap & kRoleMask),
                .available = (bitmap & kAvailabilityMask) == kAvailable,
                .rtsp_port = word_at(body, 2),
                .throughput_mbps = word_at(body, 4),
            };
        }
        subelements = body.subspan(size);
    }
    return std::nullopt;
}

}  // namespace castport::wfd
