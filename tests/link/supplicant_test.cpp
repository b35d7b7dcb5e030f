// SPDX-License-Identifier: MIT
// The control connection, with a socket of the test's own in wpa_supplicant's place.

#include "userspace/lib/link/direct/supplicant.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <filesystem>
#include <future>

#include "tests/support/program.h"
#include "tests/support/scratch.h"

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

TEST_F(ControlConnection, NeitherBlocksNorPassesToChildren) {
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

TEST_F(ControlConnection, SaysWhenWpaSupplicantHasGone) {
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
