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

// The values of Type and Path are the codes that packets use.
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

    // The report descriptor to assume for a USB keyboard or mouse that sends none. Empty for other
    // devices.
    std::span<const uint8_t> boot_descriptor() const;
    bool operator==(const HidDevice&) const = default;
};

struct Capability {
    std::vector<Type> generic;
    std::vector<HidDevice> hid;
    uint16_t port = 0;  // the source's TCP port; 0 in a sink's offer

    // Malformed and repeated entries are skipped.
    static Capability parse(std::string_view value);
    std::string to_string() const;
    // The subset of this offer that the source accepts, with the source's port filled in.
    Capability accepted(uint16_t source_port) const;

    bool has(Type type) const;
    bool has(const HidDevice& device) const;
    bool empty() const { return generic.empty() && hid.empty(); }
    bool operator==(const Capability&) const = default;
};

// A finger, or the mouse and its left button. Coordinates are in pixels of the negotiated mode.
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
    bool in_notches = false;  // false if the amount is in pixels
    int amount = 0;           // positive means down or to the right
};
struct HidData {
    HidDevice device;
    bool is_descriptor = false;  // false for an input report
    std::vector<uint8_t> bytes;
};
using Input = std::variant<Pointer, Key, Scroll, HidData>;

// Removes the first packet from `bytes` and returns its inputs. Returns nothing while the packet is
// incomplete; a packet has at most 64 KiB. Inputs of unknown kinds are skipped. After a failure,
// the stream cannot be read further.
Result<std::optional<std::vector<Input>>> take_packet(std::string& bytes);

}  // namespace castport::wfd::uibc
