// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <array>
#include <optional>

#include "userspace/lib/base/fd.h"

// The devices for generic inputs, through uinput.
namespace castport::input {

constexpr const char* kUinputNode = "/dev/uinput";

// Types ASCII as on a US keyboard.
class Keyboard {
public:
    static Result<Keyboard> create();
    void type(uint32_t ascii, bool down) const;

private:
    Fd node_;
};

// A mouse with absolute coordinates, like a virtual machine's tablet.
class Mouse {
public:
    static Result<Mouse> create();
    void point(const castport_input& input) const;
    void scroll(int32_t right, int32_t down);

private:
    Fd node_;
    std::array<int32_t, 2> partial_notch_{};
};

class TouchScreen {
public:
    static constexpr int kMaxFingers = 10;

    static Result<TouchScreen> create();
    void point(const castport_input& input);

private:
    Fd node_;
    std::array<std::optional<uint32_t>, kMaxFingers> slots_;  // the sink's finger ids
    uint16_t contacts_ = 0;
};

}  // namespace castport::input
