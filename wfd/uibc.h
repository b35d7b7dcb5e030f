// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "userspace/lib/base/result.h"

// The user input back channel, by which a sink's keyboard, mouse or touch screen drives the source.
namespace castport::wfd::uibc {

constexpr std::string_view kCapability = "wfd_uibc_capability";
constexpr std::string_view kSetting = "wfd_uibc_setting";

// The values of these two are those on the wire.
enum class Type : uint8_t {
    Keyboard,
    Mouse,
    SingleTouch,
    MultiTouch,
    Joystick,
    Camera,
    Gesture,
    RemoteControl,
};
enum class Path : uint8_t { Infrared, Usb, Bluetooth, Zigbee, WiFi, Vendor = 255 };

struct HidDevice {
    Type type = Type::Keyboard;
    Path path = Path::Usb;

    // What a USB keyboard or mouse that sends no descriptor means. Empty for the others.
    std::span<const uint8_t> boot_descriptor() const;
    bool operator==(const HidDevice&) const = default;
};

struct Capability {
    std::vector<Type> generic;
    std::vector<HidDevice> hid;
    uint16_t port = 0;  // the source's; 0 in a sink's offer

    // What cannot be read is left out, and so is a repeated entry.
    static Capability parse(std::string_view value);
    std::string to_string() const;
    // The part that a source with this port takes.
    Capability accepted(uint16_t source_port) const;

    bool has(Type type) const;
    bool has(const HidDevice& device) const;
    bool empty() const { return generic.empty() && hid.empty(); }
    bool operator==(const Capability&) const = default;
};

// A finger, or the mouse and its left button. In pixels of the negotiated mode.
struct Pointer {
    enum class Action : uint8_t { Down, Up, Move };
    Action action = Action::Move;
    uint8_t id = 0;
    uint16_t x = 0;
    uint16_t y = 0;
};
struct Key {
    bool down = false;
    uint16_t ascii = 0;
};
struct Scroll {
    bool horizontal = false;
    bool in_notches = false;  // or in pixels
    int amount = 0;           // down or to the right
};
struct HidData {
    HidDevice device;
    bool is_descriptor = false;  // or an input report
    std::vector<uint8_t> bytes;
};
using Input = std::variant<Pointer, Key, Scroll, HidData>;

// Takes the first packet off the front of `bytes`, or nothing while it is incomplete, which it
// cannot be beyond 64 KiB. Inputs of unknown kinds are passed over. A failure is final.
Result<std::optional<std::vector<Input>>> take_packet(std::string& bytes);

}  // namespace castport::wfd::uibc
