// SPDX-License-Identifier: MIT
// A sink's inputs, from the back channel's bytes to evdev.
#include <arpa/inet.h>
#include <fcntl.h>
#include <gtest/gtest.h>
#include <linux/input.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tests/support/eventually.h"
#include "tests/support/sink.h"
#include "userspace/lib/base/socket.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using Bytes = std::vector<uint8_t>;
using Events = std::vector<std::array<int, 3>>;

Fd find_device(const std::string& name) {
    for (int number = 0; number < 32; ++number) {
        Fd node(open(("/dev/input/event" + std::to_string(number)).c_str(), O_RDONLY | O_CLOEXEC));
        std::array<char, 128> found{};
        if (ioctl(node.get(), EVIOCGNAME(found.size() - 1), found.data()) > 0 &&
            name == found.data())
            return node;
    }
    return {};
}

Fd await_device(const std::string& name) {
    if (!eventually([&] { return static_cast<bool>(find_device(name)); }))
        throw std::runtime_error("no device " + name);
    return find_device(name);
}

// Reads the events up to the next SYN_REPORT.
Events read_events(const Fd& device) {
    Events events;
    constexpr int kMaxEvents = 256;
    for (int count = 0; count < kMaxEvents; ++count) {
        input_event event{};
        if (!wait_readable(device.get(), kPatience) ||
            read(device.get(), &event, sizeof event) <= 0 || event.type == EV_SYN)
            break;
        if (event.type != EV_MSC)
            events.push_back({event.type, event.code, event.value});
    }
    return events;
}

class Input : public testing::Test {
protected:
    static void SetUpTestSuite() {
        ASSERT_EQ(run({"modprobe", "--all", "evdev", "uinput", "uhid", "hid-generic"}).status, 0);
    }

    void start(const std::string& inputs, const Arguments& more = {"--input"}) {
        Arguments arguments{"--source", "test:still", "--set", "patience=10"};
        arguments.insert(arguments.end(), more.begin(), more.end());
        const std::string reply =
            "wfd_video_formats: 00 00 01 01 0 0 40 00 0000 0000 00 none none\n"
            "wfd_audio_codecs: LPCM 00000002 00\n"
            "wfd_uibc_capability: input_category_list=GENERIC, HIDC; " +
            inputs + ";port=none\n";
        session_.emplace(arguments, Arguments{"--m3", scratch_.write("m3", reply)});
    }
    void await_port() {
        const std::string line = await(session_->sink, "input: ");
        source_ = Endpoint::parse("127.0.0.1:" + line.substr(line.rfind('=') + 1)).value();
        await(session_->cast, "state: playing");
    }
    void connect(const std::string& inputs) {
        start(inputs);
        await_port();
        channel_ = connect_from("127.0.0.1");
    }
    Fd connect_from(const std::string& address) const {
        Fd socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
        const sockaddr_in from = Endpoint::parse(address + ":0")->to_sockaddr();
        const sockaddr_in to = source_.to_sockaddr();
        EXPECT_EQ(bind(socket.get(), reinterpret_cast<const sockaddr*>(&from), sizeof from), 0);
        EXPECT_EQ(::connect(socket.get(), reinterpret_cast<const sockaddr*>(&to), sizeof to), 0);
        return socket;
    }
    static bool is_disconnected(const Fd& socket) {
        char byte = 0;
        return wait_readable(socket.get(), kPatience) && read(socket.get(), &byte, 1) <= 0;
    }

    void send(uint8_t category, const Bytes& body) const {
        std::string packet{0, static_cast<char>(category), 0, static_cast<char>(4 + body.size())};
        packet.append(body.begin(), body.end());
        ASSERT_TRUE(write_all(channel_.get(), packet));
    }
    void send_generic(uint8_t type, Bytes payload) const {
        payload.insert(payload.begin(), {type, 0, static_cast<uint8_t>(payload.size())});
        send(0, payload);
    }
    void send_hid(uint8_t type, bool descriptor, Bytes data) const {
        data.insert(data.begin(), {1, type, descriptor, 0, static_cast<uint8_t>(data.size())});
        send(1, data);
    }
    // The kernel's driver ignores reports for a moment after its device has appeared.
    Events report_until_received(const Fd& device, uint8_t type, const Bytes& report) const {
        EXPECT_TRUE(eventually([&] {
            if (wait_readable(device.get(), 0ms))
                return true;
            send_hid(type, false, report);
            return wait_readable(device.get(), 1s);
        }));
        return read_events(device);
    }

    Scratch scratch_;
    std::optional<LoopbackSession> session_;
    Endpoint source_;
    Fd channel_;
};

TEST_F(Input, GenericKeysMouseAndWheelReachEvdevUntilTheSessionEnds) {
    connect("generic_cap_list=Mouse, Keyboard");
    const Fd keyboard = await_device("Castport keyboard");
    const Fd mouse = await_device("Castport mouse");

    send_generic(3, {0, 0, 'A', 0, 0});
    EXPECT_EQ(read_events(keyboard), (Events{{EV_KEY, KEY_LEFTSHIFT, 1}, {EV_KEY, KEY_A, 1}}));
    send_generic(4, {0, 0, 'A', 0, 0});
    EXPECT_EQ(read_events(keyboard), (Events{{EV_KEY, KEY_LEFTSHIFT, 0}, {EV_KEY, KEY_A, 0}}));
    send_generic(3, {0, 0, '/', 0, 0});
    EXPECT_EQ(read_events(keyboard), (Events{{EV_KEY, KEY_SLASH, 1}}));

    // The mode is 640x360: a third of the way across, and beyond the bottom.
    send_generic(0, {1, 0, 0, 213, 2, 0});
    EXPECT_EQ(read_events(mouse),
              (Events{{EV_ABS, ABS_X, 21845}, {EV_ABS, ABS_Y, 65535}, {EV_KEY, BTN_LEFT, 1}}));
    send_generic(6, {0x40, 2});
    EXPECT_EQ(read_events(mouse),
              (Events{{EV_REL, REL_WHEEL_HI_RES, -240}, {EV_REL, REL_WHEEL, -2}}));

    EXPECT_EQ(session_->sink.finish(), 0);
    EXPECT_EQ(session_->cast.wait(), 0);
    EXPECT_FALSE(find_device("Castport keyboard"));
}

TEST_F(Input, EachFingerGetsASlot) {
    connect("generic_cap_list=SingleTouch, MultiTouch");
    const Fd screen = await_device("Castport touch screen");
    send_generic(0, {2, 7, 0, 213, 0, 0, 9, 2, 127, 0, 0});
    EXPECT_EQ(read_events(screen), (Events{{EV_ABS, ABS_MT_TRACKING_ID, 1},
                                           {EV_ABS, ABS_MT_POSITION_X, 21845},
                                           {EV_ABS, ABS_X, 21845},
                                           {EV_KEY, BTN_TOUCH, 1}}));
    EXPECT_EQ(read_events(screen), (Events{{EV_ABS, ABS_MT_SLOT, 1},
                                           {EV_ABS, ABS_MT_TRACKING_ID, 2},
                                           {EV_ABS, ABS_MT_POSITION_X, 65535}}));
    send_generic(1, {1, 7, 0, 0, 0, 0});
    EXPECT_EQ(read_events(screen),
              (Events{{EV_ABS, ABS_MT_SLOT, 0}, {EV_ABS, ABS_MT_TRACKING_ID, -1}}));
}

TEST_F(Input, HidDevicesUseTheBootLayoutOrTheirOwn) {
    connect("hidc_cap_list=Keyboard/USB, Mouse/USB, Joystick/USB");
    const Fd keyboard = await_device("Castport HID 0100");
    EXPECT_EQ(report_until_received(keyboard, 0, {0x01, 0, 0x06, 0, 0, 0, 0, 0}),
              (Events{{EV_KEY, KEY_LEFTCTRL, 1}, {EV_KEY, KEY_C, 1}}));
    EXPECT_EQ(report_until_received(await_device("Castport HID 0101"), 1, {0x02, 5, 0xfd}),
              (Events{{EV_KEY, BTN_RIGHT, 1}, {EV_REL, REL_X, 5}, {EV_REL, REL_Y, -3}}));

    const Bytes eight_buttons{0x05, 0x01, 0x09, 0x04, 0xa1, 0x01, 0x05, 0x09,
                              0x19, 0x01, 0x29, 0x08, 0x15, 0x00, 0x25, 0x01,
                              0x75, 0x01, 0x95, 0x08, 0x81, 0x02, 0xc0};
    send_hid(7, true, eight_buttons);  // a remote control, which it did not offer
    send_hid(4, true, eight_buttons);
    EXPECT_EQ(report_until_received(await_device("Castport HID 0104"), 4, {0x01}),
              (Events{{EV_KEY, BTN_TRIGGER, 1}}));
    EXPECT_FALSE(find_device("Castport HID 0107"));
}

TEST_F(Input, OnlyTheSinksFirstConnectionIsAccepted) {
    start("generic_cap_list=Keyboard");
    await_port();
    EXPECT_TRUE(is_disconnected(connect_from("127.0.0.2")));
    EXPECT_FALSE(find_device("Castport keyboard"));

    channel_ = connect_from("127.0.0.1");
    const Fd keyboard = await_device("Castport keyboard");
    EXPECT_TRUE(is_disconnected(connect_from("127.0.0.1")));
    send_generic(3, {0, 0, '\r', 0, 0});
    EXPECT_EQ(read_events(keyboard), (Events{{EV_KEY, KEY_ENTER, 1}}));

    ASSERT_TRUE(write_all(channel_.get(), "nonsense"));
    await(session_->cast, "input: off: the TV sent a packet of version 3");
    EXPECT_FALSE(find_device("Castport keyboard"));
    EXPECT_GT(session_->sink.await_pictures(2), 0);
}

TEST_F(Input, AFloodClosesTheChannelButNotTheSession) {
    connect("generic_cap_list=Keyboard");
    await(session_->cast, "input: on");
    // Empty packets count as inputs too. They are so cheap to process that even a slow machine
    // exceeds the rate limit.
    std::string flood;
    for (int packet = 0; packet < 20000; ++packet)
        flood.append("\0\0\0\4", 4);
    EXPECT_TRUE(eventually(
        [&] { return ::send(channel_.get(), flood.data(), flood.size(), MSG_NOSIGNAL) < 0; }));
    await(session_->cast, "input: off: the TV sent more than 4000 inputs a second");
    EXPECT_FALSE(find_device("Castport keyboard"));
    EXPECT_GT(session_->sink.await_pictures(2), 0);
}

TEST_F(Input, InputIsOffByDefault) {
    start("generic_cap_list=Keyboard", {"--transcript", scratch_.path("transcript")});
    await(session_->cast, "state: playing");
    EXPECT_NE(scratch_.read("transcript").find("wfd_presentation_URL"), std::string::npos);
    EXPECT_EQ(scratch_.read("transcript").find("uibc"), std::string::npos);
}

}  // namespace
}  // namespace castport::test
