// SPDX-License-Identifier: MIT
#include "userspace/lib/input/hid.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/uhid.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace castport::input {
namespace {

bool send(const Fd& node, const uhid_event& event) {
    return write(node.get(), &event, sizeof event) == sizeof event;
}

}  // namespace

Result<HidDevice> HidDevice::create(uint32_t id, std::span<const uint8_t> descriptor) {
    if (descriptor.empty() || descriptor.size() > HID_MAX_DESCRIPTOR_SIZE)
        return fail(
            fmt::format("a HID descriptor has from 1 to {} bytes", HID_MAX_DESCRIPTOR_SIZE));
    uhid_event event{.type = UHID_CREATE2};
    event.u.create2 = {.rd_size = static_cast<uint16_t>(descriptor.size()), .bus = BUS_VIRTUAL};
    std::snprintf(reinterpret_cast<char*>(event.u.create2.name), sizeof event.u.create2.name,
                  "Castport HID %04x", id);
    std::copy(descriptor.begin(), descriptor.end(), event.u.create2.rd_data);

    HidDevice device;
    device.node_.reset(open(kUhidNode, O_RDWR | O_CLOEXEC | O_NONBLOCK));
    if (!device.node_ || !send(device.node_, event))
        return fail_errno("cannot create a HID device");
    device.descriptor_.assign(descriptor.begin(), descriptor.end());
    return device;
}

// The kernel drops reports that arrive before its HID driver is ready.
void HidDevice::report(std::span<const uint8_t> bytes) const {
    if (bytes.size() > UHID_DATA_MAX)
        return;
    uhid_event event{.type = UHID_INPUT2};
    event.u.input2 = {.size = static_cast<uint16_t>(bytes.size())};
    std::copy(bytes.begin(), bytes.end(), event.u.input2.data);
    send(node_, event);
}

void HidDevice::serve() const {
    for (uhid_event request{}; read(node_.get(), &request, sizeof request) > 0;) {
        uhid_event reply{};
        if (request.type == UHID_GET_REPORT) {
            reply.type = UHID_GET_REPORT_REPLY;
            reply.u.get_report_reply = {.id = request.u.get_report.id, .err = EIO};
        } else if (request.type == UHID_SET_REPORT) {
            reply.type = UHID_SET_REPORT_REPLY;
            reply.u.set_report_reply = {.id = request.u.set_report.id, .err = EIO};
        } else {
            continue;
        }
        send(node_, reply);
    }
}

}  // namespace castport::input
