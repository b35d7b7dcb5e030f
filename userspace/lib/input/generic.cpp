// SPDX-License-Identifier: MIT
#include "userspace/lib/input/generic.h"

#include <fcntl.h>
#include <linux/uinput.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <cstdio>
#include <vector>

namespace castport::input {
namespace {

struct Axis {
    uint16_t code;
    int32_t max = CASTPORT_INPUT_FAR_EDGE;
};
struct Description {
    const char* name;
    std::vector<uint16_t> keys;
    std::vector<uint16_t> wheels;
    std::vector<Axis> axes;
    bool direct = false;
};

Result<Fd> make_device(const Description& description) {
    Fd node(open(kUinputNode, O_WRONLY | O_CLOEXEC | O_NONBLOCK));
    bool good = static_cast<bool>(node);
    const auto call = [&](unsigned long request, auto argument) {
        good = good && ioctl(node.get(), request, argument) == 0;
    };
    call(UI_SET_EVBIT, EV_KEY);
    for (const int key : description.keys)
        call(UI_SET_KEYBIT, key);
    for (const int wheel : description.wheels) {
        call(UI_SET_EVBIT, EV_REL);
        call(UI_SET_RELBIT, wheel);
    }
    for (const Axis& axis : description.axes) {
        const uinput_abs_setup range{.code = axis.code, .absinfo = {.maximum = axis.max}};
        call(UI_SET_EVBIT, EV_ABS);
        call(UI_ABS_SETUP, &range);
    }
    if (description.direct)
        call(UI_SET_PROPBIT, INPUT_PROP_DIRECT);
    uinput_setup setup{.id = {.bustype = BUS_VIRTUAL}};
    std::snprintf(setup.name, sizeof setup.name, "%s", description.name);
    call(UI_DEV_SETUP, &setup);
    call(UI_DEV_CREATE, 0);
    if (!good)
        return fail_errno("cannot create an input device");
    return node;
}

// Events that reach the device's readers together.
class Report {
public:
    Report& add(uint16_t type, uint16_t code, int32_t value) {
        events_.push_back({.type = type, .code = code, .value = value});
        return *this;
    }
    Report& position(uint16_t x_axis, const castport_input& input) {
        return add(EV_ABS, x_axis, std::clamp(input.x, 0, CASTPORT_INPUT_FAR_EDGE))
            .add(EV_ABS, x_axis + 1, std::clamp(input.y, 0, CASTPORT_INPUT_FAR_EDGE));
    }
    void send(const Fd& node) {
        add(EV_SYN, SYN_REPORT, 0);
        // A lost event cannot be sent again later, and must not end the session.
        std::ignore = write_all(node.get(), {reinterpret_cast<const char*>(events_.data()),
                                             events_.size() * sizeof(input_event)});
    }

private:
    std::vector<input_event> events_;
};

// Key codes are consecutive along each row of the keyboard.
struct KeyRow {
    uint16_t first;
    std::string_view plain;
    std::string_view shifted;
};
constexpr auto kKeyRows = std::to_array<KeyRow>({
    {KEY_ESC, "\x1b"},
    {KEY_1, "1234567890-=\b\t", "!@#$%^&*()_+"},
    {KEY_Q, "qwertyuiop[]\r", "QWERTYUIOP{}"},
    {KEY_ENTER, "\n"},
    {KEY_A, "asdfghjkl;'`", "ASDFGHJKL:\"~"},
    {KEY_BACKSLASH, "\\zxcvbnm,./", "|ZXCVBNM<>?"},
    {KEY_SPACE, " "},
    {KEY_DELETE, "\x7f"},
});

}  // namespace

Result<Keyboard> Keyboard::create() {
    // udev classifies the device as a keyboard only if it has a control key. That key is never
    // pressed.
    Description description{"Castport keyboard", {KEY_LEFTSHIFT, KEY_LEFTCTRL}};
    for (const KeyRow& row : kKeyRows) {
        for (size_t i = 0; i < row.plain.size(); ++i)
            description.keys.push_back(row.first + i);
    }
    return make_device(description).map([](Fd node) {
        Keyboard keyboard;
        keyboard.node_ = std::move(node);
        return keyboard;
    });
}

void Keyboard::type(uint32_t ascii, bool down) const {
    if (ascii > 0x7f)
        return;
    for (const KeyRow& row : kKeyRows) {
        for (const bool shifted : {false, true}) {
            const size_t at = (shifted ? row.shifted : row.plain).find(static_cast<char>(ascii));
            if (at == std::string_view::npos)
                continue;
            Report()
                .add(EV_KEY, KEY_LEFTSHIFT, shifted && down)
                .add(EV_KEY, row.first + at, down)
                .send(node_);
            return;
        }
    }
}

Result<Mouse> Mouse::create() {
    return make_device({"Castport mouse",
                        {BTN_LEFT},
                        {REL_WHEEL, REL_WHEEL_HI_RES, REL_HWHEEL, REL_HWHEEL_HI_RES},
                        {{ABS_X}, {ABS_Y}}})
        .map([](Fd node) {
            Mouse mouse;
            mouse.node_ = std::move(node);
            return mouse;
        });
}

void Mouse::point(const castport_input& input) const {
    Report report;
    report.position(ABS_X, input);
    if (input.type != CASTPORT_INPUT_POINTER_MOVE)
        report.add(EV_KEY, BTN_LEFT, input.type == CASTPORT_INPUT_POINTER_DOWN);
    report.send(node_);
}

void Mouse::scroll(int32_t right, int32_t down) {
    constexpr int32_t kMax = 100 * CASTPORT_INPUT_NOTCH;
    Report report;
    const auto turn = [&](int32_t& rest, uint16_t wheel, uint16_t fine_wheel, int32_t amount) {
        rest += amount;
        report.add(EV_REL, fine_wheel, amount).add(EV_REL, wheel, rest / CASTPORT_INPUT_NOTCH);
        rest %= CASTPORT_INPUT_NOTCH;
    };
    turn(partial_notch_[0], REL_HWHEEL, REL_HWHEEL_HI_RES, std::clamp(right, -kMax, kMax));
    turn(partial_notch_[1], REL_WHEEL, REL_WHEEL_HI_RES, -std::clamp(down, -kMax, kMax));
    report.send(node_);
}

Result<TouchScreen> TouchScreen::create() {
    return make_device({.name = "Castport touch screen",
                        .keys = {BTN_TOUCH},
                        .axes = {{ABS_X},
                                 {ABS_Y},
                                 {ABS_MT_SLOT, kMaxFingers - 1},
                                 {ABS_MT_TRACKING_ID, UINT16_MAX},
                                 {ABS_MT_POSITION_X},
                                 {ABS_MT_POSITION_Y}},
                        .direct = true})
        .map([](Fd node) {
            TouchScreen screen;
            screen.node_ = std::move(node);
            return screen;
        });
}

void TouchScreen::point(const castport_input& input) {
    auto* slot = std::find(slots_.begin(), slots_.end(), input.id);
    const bool is_new_contact = slot == slots_.end() && input.type == CASTPORT_INPUT_POINTER_DOWN;
    if (is_new_contact)
        slot = std::find(slots_.begin(), slots_.end(), std::nullopt);
    if (slot == slots_.end())
        return;

    Report report;
    report.add(EV_ABS, ABS_MT_SLOT, static_cast<int32_t>(slot - slots_.begin()));
    if (input.type == CASTPORT_INPUT_POINTER_UP) {
        slot->reset();
        report.add(EV_ABS, ABS_MT_TRACKING_ID, -1);
    } else {
        *slot = input.id;
        if (is_new_contact)
            report.add(EV_ABS, ABS_MT_TRACKING_ID, ++contacts_);
        report.position(ABS_MT_POSITION_X, input);
        if (slot == slots_.begin())
            report.position(ABS_X, input);
    }
    const bool touched = std::count(slots_.begin(), slots_.end(), std::nullopt) < kMaxFingers;
    report.add(EV_KEY, BTN_TOUCH, touched).send(node_);
}

}  // namespace castport::input
