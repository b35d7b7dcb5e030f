// SPDX-License-Identifier: MIT
// Which inputs the two ends agree on.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "userspace/lib/base/text.h"
#include "wfd/uibc.h"

namespace castport::wfd::uibc {
namespace {

constexpr auto kTypeNames =
    std::to_array<std::string_view>({"Keyboard", "Mouse", "SingleTouch", "MultiTouch", "Joystick",
                                     "Camera", "Gesture", "RemoteControl"});
constexpr auto kPathNames =
    std::to_array<std::string_view>({"Infrared", "USB", "BT", "Zigbee", "Wi-Fi"});
constexpr std::string_view kVendorPath = "No-SP";

// The report layouts of HID 1.11's boot protocol, without the keyboard's LEDs.
constexpr auto kBootKeyboard = std::to_array<uint8_t>({
    0x05, 0x01, 0x09, 0x06, 0xa1, 0x01,                          // a keyboard
    0x05, 0x07, 0x19, 0xe0, 0x29, 0xe7, 0x15, 0x00, 0x25, 0x01,  // the modifiers,
    0x75, 0x01, 0x95, 0x08, 0x81, 0x02,                          // a bit each
    0x75, 0x08, 0x95, 0x01, 0x81, 0x01,                          // a spare byte
    0x19, 0x00, 0x29, 0x65, 0x25, 0x65, 0x95, 0x06, 0x81, 0x00,  // six keys
    0xc0,
});
constexpr auto kBootMouse = std::to_array<uint8_t>({
    0x05, 0x01, 0x09, 0x02, 0xa1, 0x01, 0x09, 0x01, 0xa1, 0x00,  // a mouse
    0x05, 0x09, 0x19, 0x01, 0x29, 0x03, 0x15, 0x00, 0x25, 0x01,  // three buttons,
    0x75, 0x01, 0x95, 0x03, 0x81, 0x02, 0x95, 0x05, 0x81, 0x01,  // in one byte
    0x05, 0x01, 0x09, 0x30, 0x09, 0x31, 0x15, 0x81, 0x25, 0x7f,  // x and y,
    0x75, 0x08, 0x95, 0x02, 0x81, 0x06,                          // a relative byte each
    0xc0, 0xc0,
});

template <typename Enum>
std::optional<Enum> named(std::span<const std::string_view> names, std::string_view name) {
    for (size_t i = 0; i < names.size(); ++i) {
        if (equals_ignoring_case(names[i], name))
            return static_cast<Enum>(i);
    }
    return std::nullopt;
}

std::optional<HidDevice> parse_device(std::string_view text) {
    const auto parts = split(text, "/");
    if (parts.size() != 2)
        return std::nullopt;
    const auto type = named<Type>(kTypeNames, parts[0]);
    const auto path = equals_ignoring_case(parts[1], kVendorPath)
                          ? Path::Vendor
                          : named<Path>(kPathNames, parts[1]);
    return type && path ? std::optional(HidDevice{*type, *path}) : std::nullopt;
}

void append(std::string& list, std::string_view entry) {
    list += fmt::format("{}{}", list.empty() ? "" : ", ", entry);
}

}  // namespace

std::span<const uint8_t> HidDevice::boot_descriptor() const {
    if (path == Path::Usb && type == Type::Keyboard)
        return kBootKeyboard;
    if (path == Path::Usb && type == Type::Mouse)
        return kBootMouse;
    return {};
}

Capability Capability::parse(std::string_view value) {
    Capability capability;
    for (const std::string_view field : split(value, ";")) {
        const auto words = split(field, "=,");
        for (size_t i = 1; i < words.size(); ++i) {
            if (equals_ignoring_case(words[0], "port")) {
                capability.port = parse_number<uint16_t>(words[i]).value_or(0);
            } else if (equals_ignoring_case(words[0], "generic_cap_list")) {
                if (const auto type = named<Type>(kTypeNames, words[i]);
                    type && !capability.has(*type))
                    capability.generic.push_back(*type);
            } else if (equals_ignoring_case(words[0], "hidc_cap_list")) {
                if (const auto device = parse_device(words[i]); device && !capability.has(*device))
                    capability.hid.push_back(*device);
            }
        }
    }
    return capability;
}

std::string Capability::to_string() const {
    if (empty())
        return "none";
    std::string categories;
    std::string types;
    std::string devices;
    if (!generic.empty())
        append(categories, "GENERIC");
    if (!hid.empty())
        append(categories, "HIDC");
    for (const Type type : generic)
        append(types, kTypeNames.at(static_cast<size_t>(type)));
    for (const auto& [type, path] : hid)
        append(devices,
               fmt::format(
                   "{}/{}", kTypeNames.at(static_cast<size_t>(type)),
                   path == Path::Vendor ? kVendorPath : kPathNames.at(static_cast<size_t>(path))));
    return fmt::format("input_category_list={};generic_cap_list={};hidc_cap_list={};port={}",
                       categories, types.empty() ? "none" : types,
                       devices.empty() ? "none" : devices,
                       port == 0 ? "none" : std::to_string(port));
}

// The generic types after MultiTouch have no events that evdev can carry.
Capability Capability::accepted(uint16_t source_port) const {
    Capability taken{generic, hid, source_port};
    std::erase_if(taken.generic, [](Type type) { return type > Type::MultiTouch; });
    std::erase_if(taken.hid, [](const HidDevice& device) { return device.type == Type::Camera; });
    return taken;
}

bool Capability::has(Type type) const {
    return std::find(generic.begin(), generic.end(), type) != generic.end();
}

bool Capability::has(const HidDevice& device) const {
    return std::find(hid.begin(), hid.end(), device) != hid.end();
}

}  // namespace castport::wfd::uibc
