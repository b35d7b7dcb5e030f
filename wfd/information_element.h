// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

// The subelements of the WFD information element, with which devices find each other.
namespace castport::wfd {

struct DeviceInformation {
    enum class Role : uint8_t { Source, PrimarySink, SecondarySink, SourceAndSink };

    Role role = Role::Source;
    bool available = true;
    uint16_t rtsp_port = 7236;
    uint16_t throughput_mbps = 200;

    // A secondary sink plays only audio.
    bool shows_video() const { return role == Role::PrimarySink || role == Role::SourceAndSink; }
    bool operator==(const DeviceInformation&) const = default;
};

// Returns the whole subelement: its id, length and body.
std::vector<uint8_t> to_subelement(const DeviceInformation& device);
// Returns nothing if the list has no complete device information subelement.
std::optional<DeviceInformation> find_device_information(std::span<const uint8_t> subelements);

}  // namespace castport::wfd
