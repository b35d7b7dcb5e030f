// SPDX-License-Identifier: MIT
#include "userspace/lib/input/devices.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/epoll.h>

#include <algorithm>

#include "userspace/lib/base/log.h"

namespace castport::input {
namespace {

constexpr log::Category kLog{"castport-input"};

template <typename Device>
Result<> create_if(bool wanted, std::optional<Device>& device) {
    device.reset();
    if (!wanted)
        return {};
    return Device::create().map([&](Device made) { device.emplace(std::move(made)); });
}

}  // namespace

Result<> Devices::check() {
    for (const char* node : {kUinputNode, kUhidNode}) {
        if (!Fd(open(node, O_RDWR | O_CLOEXEC)))
            return fail(fail_errno(fmt::format("input needs {}", node)).value().message +
                            "; load the modules uinput and uhid, and run as root or through "
                            "castportd",
                        errno);
    }
    return {};
}

Devices::Devices() : epoll_(epoll_create1(EPOLL_CLOEXEC)) {}

void Devices::serve() {
    for (auto& [id, device] : hid_)
        device.serve();
}

Result<> Devices::apply(const castport_input& input) {
    const std::span data(static_cast<const uint8_t*>(input.data), input.size);
    switch (input.type) {
    case CASTPORT_INPUT_PLUG:
        return count_change().and_then([&] { return plug(input.id); });
    case CASTPORT_INPUT_UNPLUG:
        hid_.clear();
        return plug(0);
    case CASTPORT_INPUT_POINTER_DOWN:
    case CASTPORT_INPUT_POINTER_UP:
    case CASTPORT_INPUT_POINTER_MOVE:
        if (touch_)
            touch_->point(input);
        else if (mouse_)
            mouse_->point(input);
        break;
    case CASTPORT_INPUT_SCROLL:
        if (mouse_)
            mouse_->scroll(input.x, input.y);
        break;
    case CASTPORT_INPUT_KEY_DOWN:
    case CASTPORT_INPUT_KEY_UP:
        if (keyboard_)
            keyboard_->type(input.id, input.type == CASTPORT_INPUT_KEY_DOWN);
        break;
    case CASTPORT_INPUT_HID_DESCRIPTOR:
        return set_descriptor(input.id, data);
    case CASTPORT_INPUT_HID_REPORT:
        if (const auto found = hid_.find(input.id); found != hid_.end())
            found->second.report(data);
        break;
    default:
        break;
    }
    return {};
}

Result<> Devices::plug(uint32_t kinds) {
    kLog.debug("generic devices: keyboard={} mouse={} touch={}",
               (kinds & CASTPORT_INPUT_HAS_KEYBOARD) != 0, (kinds & CASTPORT_INPUT_HAS_MOUSE) != 0,
               (kinds & CASTPORT_INPUT_HAS_TOUCH) != 0);
    return create_if((kinds & CASTPORT_INPUT_HAS_KEYBOARD) != 0, keyboard_)
        .and_then([&] { return create_if((kinds & CASTPORT_INPUT_HAS_MOUSE) != 0, mouse_); })
        .and_then([&] { return create_if((kinds & CASTPORT_INPUT_HAS_TOUCH) != 0, touch_); });
}

Result<> Devices::set_descriptor(uint32_t id, std::span<const uint8_t> descriptor) {
    // Sinks repeat their descriptors.
    if (const auto known = hid_.find(id);
        known != hid_.end() && std::ranges::equal(known->second.descriptor(), descriptor))
        return {};
    kLog.debug("HID device {:04x} has a new descriptor of {} bytes", id, descriptor.size());
    hid_.erase(id);
    if (hid_.size() >= kMaxHidDevices)
        return fail(fmt::format("the TV has more than {} HID devices", kMaxHidDevices));
    return count_change()
        .and_then([&] { return HidDevice::create(id, descriptor); })
        .map([&](HidDevice device) {
            epoll_event event{.events = EPOLLIN};
            epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, device.fd(), &event);
            hid_.emplace(id, std::move(device));
        });
}

Result<> Devices::count_change() {
    if (changes_ == kMaxDeviceChanges)
        return fail(fmt::format("the TV has plugged in devices {} times", kMaxDeviceChanges));
    ++changes_;
    return {};
}

}  // namespace castport::input
