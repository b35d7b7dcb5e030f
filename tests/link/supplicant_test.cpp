// SPDX-License-Identifier: MIT
// Tests of the control connection. A socket that the test owns plays wpa_supplicant.

#include "userspace/lib/link/direct/supplicant.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <filesystem>
#include <future>
#include <mutex>

#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "tests/support/text.h"
#include "userspace/lib/base/log.h"

namespace castport::link {
namespace {

class ControlConnection : public testing::Test {
protected:
    void SetUp() override {
        std::filesystem::create_directory(own_folder_);
        sockaddr_un address{.sun_family = AF_UNIX};
        path_.copy(address.sun_path, sizeof address.sun_path - 1);
        ASSERT_EQ(bind(server_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    }

    Result<Supplicant> open() const {
        return Supplicant::open(path_, own_folder_, test::kPatience);
    }

    // Sends `messages` to whoever sends the next command, and returns that command.
    std::string answer(std::initializer_list<std::string_view> messages) const {
        if (!wait_readable(server_.get(), test::kPatience))
            return {};
        std::string command(kMaxMessage, '\0');
        sockaddr_un address{};
        auto* from = reinterpret_cast<sockaddr*>(&address);
        socklen_t size = sizeof address;
        command.resize(recvfrom(server_.get(), command.data(), command.size(), 0, from, &size));
        for (const std::string_view message : messages)
            sendto(server_.get(), message.data(), message.size(), 0, from, size);
        return command;
    }

    const test::Scratch scratch_;
    const std::string path_ = scratch_.path("wlan0");
    const std::string own_folder_ = scratch_.path("own");
    Fd server_{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
};

TEST_F(ControlConnection, GivesTheReplyAndNotAnEventThatCameFirst) {
    auto supplicant = open().value();
    auto command = std::async([&] { return answer({"<3>CTRL-EVENT-SCAN-STARTED ", "PONG\n"}); });
    EXPECT_EQ(supplicant.ask("PING").value(), "PONG\n");
    EXPECT_EQ(command.get(), "PING");
}

TEST_F(ControlConnection, LogsItsTrafficWithoutPinsPassphrasesOrKeys) {
    const std::string peer = "02:00:00:00:01:00";
    const std::string pin = "12345670";
    const std::string passphrase = "open\" sesame";
    const std::string key(64, 'c');
    const std::string started = "<3>P2P-GROUP-STARTED p2p-0 GO ssid=\"DIRECT-ab\" freq=2437 ";
    static std::once_flag logging;
    std::call_once(logging, [] { log::start("link-test", true); });
    auto supplicant = open().value();

    testing::internal::CaptureStderr();
    const auto exchange = [&](const std::string& command, const std::string& reply,
                              const std::string& event) {
        auto received = std::async([&] { return answer({reply, event}); });
        EXPECT_EQ(supplicant.ask(command).value_or(""), reply);
        EXPECT_EQ(received.get(), command);
        EXPECT_TRUE(supplicant.take_event());
    };
    exchange("P2P_CONNECT " + peer + " " + pin + " keypad join", "OK\n",
             "<3>P2P-PROV-DISC-SHOW-PIN " + peer + " " + pin);
    exchange("WPS_PIN any " + pin, pin, "<3>WPS-CRED-RECEIVED " + key);
    exchange("SET_NETWORK 0 psk " + key, "FAIL\n", started + "psk=" + key + " go_dev_addr=" + peer);
    exchange("SET_NETWORK 0 psk \"" + passphrase + "\"", "OK\n",
             started + "passphrase=\"" + passphrase + "\" go_dev_addr=" + peer);
    exchange("STATUS", "passphrase=" + passphrase + "\nwpa_state=COMPLETED\n",
             started + "psk=" + key);
    exchange("P2P_CONNECT " + peer + " pbc", "OK\n", "<3>P2P-GO-NEG-FAILURE status=7");
    const std::string logged = testing::internal::GetCapturedStderr();

    for (const char* secret : {"12345670", "open", "sesame", "cccc"})
        EXPECT_FALSE(test::contains(logged, secret));
    for (const char* fact : {"[removed] keypad join", "01:00 pbc", "SET_NETWORK 0 psk [removed]",
                             "reply: FAIL", "wpa_state=COMPLETED", "WPS-CRED-RECEIVED",
                             "p2p-0 GO freq=2437", "P2P-GO-NEG-FAILURE status=7"})
        EXPECT_TRUE(test::contains(logged, fact));
}

TEST_F(ControlConnection, ItsSocketIsNonBlockingAndCloseOnExec) {
    auto supplicant = open().value();
    ASSERT_TRUE(fcntl(supplicant.fd(), F_GETFL) & O_NONBLOCK);
    EXPECT_TRUE(fcntl(supplicant.fd(), F_GETFD) & FD_CLOEXEC);
    EXPECT_FALSE(supplicant.take_event().value());
}

TEST_F(ControlConnection, KeepsItsFileOnlyWhileItIsOpen) {
    {
        auto first = open().value();
        first = open().value();
        EXPECT_EQ(std::distance(std::filesystem::directory_iterator(own_folder_), {}), 1);
    }
    EXPECT_TRUE(std::filesystem::is_empty(own_folder_));
}

TEST_F(ControlConnection, ReportsThatWpaSupplicantHasStopped) {
    auto supplicant = open().value();
    server_.reset();
    EXPECT_EQ(supplicant.ask("PING").error().code, ENETDOWN);
    EXPECT_EQ(open().error().code, ECONNREFUSED);
}

TEST_F(ControlConnection, LeavesNoFileAfterAFailure) {
    const auto code_for = [&](const std::string& path) {
        return Supplicant::open(path, own_folder_, test::kPatience).error().code;
    };
    EXPECT_EQ(code_for(scratch_.path("none")), ENOENT);
    EXPECT_EQ(code_for(scratch_.path(std::string(200, 'x'))), ENAMETOOLONG);
    EXPECT_TRUE(std::filesystem::is_empty(own_folder_));
}

}  // namespace
}  // namespace castport::link
