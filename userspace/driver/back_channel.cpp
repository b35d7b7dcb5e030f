// SPDX-License-Identifier: MIT
#include "userspace/driver/back_channel.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>

#include "userspace/driver/logs.h"
#include "userspace/driver/session_sockets.h"
#include "userspace/lib/base/wait.h"

namespace castport::driver {
namespace {

using namespace castport::wfd::uibc;

// libinput scrolls this far for one notch of a wheel.
constexpr int kPixelsPerNotch = 15;

int32_t to_position(uint32_t pixel, uint32_t pixels) {
    return pixels < 2 ? 0 : std::min(pixel, pixels - 1) * CASTPORT_INPUT_FAR_EDGE / (pixels - 1);
}

}  // namespace

Result<std::unique_ptr<BackChannel>> BackChannel::open(HostPort& host, int rtsp_socket,
                                                       uint16_t port, const Endpoint& sink,
                                                       const Capability& offer) {
    if (offer.accepted(0).empty())
        return fail("the TV offers none", ENOTSUP);
    auto listener = open_input_listener(host, rtsp_socket, port);
    if (!listener)
        return fail(listener.error());
    // accept() must not block if the peer has hung up in the meantime.
    fcntl(listener->get(), F_SETFL, O_NONBLOCK);
    const Endpoint local = Endpoint::local(listener->get()).value_or(Endpoint());
    return std::unique_ptr<BackChannel>(
        new BackChannel(host, std::move(*listener), sink, offer.accepted(local.port)));
}

BackChannel::BackChannel(HostPort& host, Fd listener, const Endpoint& sink, Capability accepted)
    : host_(host), listener_(std::move(listener)), sink_(sink), accepted_(std::move(accepted)) {
    host_.set_detail("input", "waiting for the TV");
    thread_ = std::thread([this] { run(); });
}

BackChannel::~BackChannel() {
    closing_.set();
    thread_.join();
    if (connection_)
        host_.report_input({.type = CASTPORT_INPUT_UNPLUG});
}

void BackChannel::run() {
    for (;;) {
        const Ready ready = wait_for({closing_.fd(), connection_.get(), listener_.get()});
        if (ready.has(closing_.fd()))
            return;
        if (const auto alive = ready.has(connection_.get()) ? read() : Result<>(); !alive) {
            kDriverLog.debug("closing the input channel: {}", alive.error().message);
            connection_.reset();
            host_.report_input({.type = CASTPORT_INPUT_UNPLUG});
            host_.set_detail("input", "off: " + alive.error().message);
        }
        if (ready.has(listener_.get()))
            accept();
    }
}

void BackChannel::accept() {
    auto socket = accept_tcp(listener_.get());
    const auto peer = socket.and_then([](const Fd& fd) { return Endpoint::peer(fd.get()); });
    // Creating devices is expensive, so a connection counts as one second's worth of inputs.
    if (connection_ || !peer || peer->address.s_addr != sink_.address.s_addr ||
        !rate_limit_.spend(std::chrono::steady_clock::now(), kMaxInputsPerSecond))
        return;
    connection_ = std::move(*socket);
    kDriverLog.debug("the input channel is connected to {}", peer->to_string());
    unread_.clear();
    plug_in();
    host_.set_detail("input", "on");
}

// Creates the devices before the first input arrives, because a compositor misses input while it is
// still opening a device.
void BackChannel::plug_in() const {
    uint32_t devices = accepted_.has(Type::Keyboard) ? CASTPORT_INPUT_HAS_KEYBOARD : 0;
    if (accepted_.has(Type::Mouse))
        devices |= CASTPORT_INPUT_HAS_MOUSE;
    if (is_touch_screen())
        devices |= CASTPORT_INPUT_HAS_TOUCH;
    host_.report_input({.type = CASTPORT_INPUT_PLUG, .id = devices});
    for (const HidDevice& device : accepted_.hid) {
        if (const auto boot = device.boot_descriptor(); !boot.empty())
            report(HidData{device, true, {boot.begin(), boot.end()}});
    }
}

// The packets do not distinguish a finger from a mouse. If the sink has both, we create a mouse,
// because only a mouse can hover.
bool BackChannel::is_touch_screen() const {
    return !accepted_.has(Type::Mouse) &&
           (accepted_.has(Type::SingleTouch) || accepted_.has(Type::MultiTouch));
}

Result<> BackChannel::read() {
    std::array<char, 4096> block;
    const ssize_t count = recv(connection_.get(), block.data(), block.size(), MSG_DONTWAIT);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return {};
    if (count <= 0)
        return fail("the TV closed the channel");
    unread_.append(block.data(), static_cast<size_t>(count));

    for (;;) {
        const auto packet = take_packet(unread_);
        if (!packet)
            return fail("the TV sent " + packet.error().message);
        if (!*packet)
            return {};
        const int64_t inputs = std::max<int64_t>(std::ssize(**packet), 1);
        if (!rate_limit_.spend(std::chrono::steady_clock::now(), inputs))
            return fail(
                fmt::format("the TV sent more than {} inputs a second", kMaxInputsPerSecond));
        for (const Input& input : **packet)
            std::visit([this](const auto& which) { report(which); }, input);
    }
}

void BackChannel::report(const Pointer& pointer) const {
    constexpr std::array<uint32_t, 3> kTypes{CASTPORT_INPUT_POINTER_DOWN, CASTPORT_INPUT_POINTER_UP,
                                             CASTPORT_INPUT_POINTER_MOVE};
    const uint32_t size = size_;
    host_.report_input({.type = kTypes.at(static_cast<size_t>(pointer.action)),
                        .id = pointer.id,
                        .x = to_position(pointer.x, size >> 16),
                        .y = to_position(pointer.y, size & 0xffff)});
}

void BackChannel::report(const Key& key) const {
    host_.report_input(
        {.type = key.down ? CASTPORT_INPUT_KEY_DOWN : CASTPORT_INPUT_KEY_UP, .id = key.ascii});
}

void BackChannel::report(const Scroll& scroll) const {
    const int amount =
        scroll.amount * CASTPORT_INPUT_NOTCH / (scroll.in_notches ? 1 : kPixelsPerNotch);
    host_.report_input({.type = CASTPORT_INPUT_SCROLL,
                        .x = scroll.horizontal ? amount : 0,
                        .y = scroll.horizontal ? 0 : amount});
}

void BackChannel::report(const HidData& data) const {
    if (accepted_.has(data.device))
        host_.report_input(
            {.type = data.is_descriptor ? CASTPORT_INPUT_HID_DESCRIPTOR : CASTPORT_INPUT_HID_REPORT,
             .id = static_cast<uint32_t>(data.device.path) << 8 |
                   static_cast<uint32_t>(data.device.type),
             .size = static_cast<uint32_t>(data.bytes.size()),
             .data = data.bytes.data()});
}

}  // namespace castport::driver
