// SPDX-License-Identifier: MIT
#include "tests/compat/scripted_supplicant.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <system_error>
#include <utility>
#include <vector>

namespace castport::test {
namespace {

std::string reply_to(const std::string& command) {
    if (command == "STATUS")
        return "wpa_state=DISCONNECTED\np2p_device_address=42:00:00:00:00:00\n";
    if (command.starts_with("P2P_PEER "))
        return command.substr(command.find(' ') + 1) +
               "\ndevice_name=TV\nconfig_methods=0x188\nlevel=-40\n"
               "wfd_subelems=00000600111c440032\n";
    if (command.starts_with("WFD_SUBELEM_GET") || command.starts_with("LIST_NETWORKS"))
        return "\n";
    if (command.starts_with("GET ") || command == "ADD_NETWORK")
        return "0";
    return command == "PING" ? "PONG\n" : "OK\n";
}

std::vector<std::string> events_after(const std::string& command) {
    if (command.starts_with("P2P_INVITE"))
        return {"<3>P2P-INVITATION-RESULT status=11"};
    if (command.starts_with("P2P_CONNECT"))
        return {"<3>P2P-GO-NEG-FAILURE status=11"};
    std::vector<std::string> events;
    if (command.starts_with("P2P_FIND")) {
        for (const std::string sink :
             {"42:00:00:00:01:00", "42:00:00:00:02:00", "42:00:00:00:09:00"})
            events.push_back(("<3>P2P-DEVICE-FOUND " + sink).append(" p2p_dev_addr=" + sink));
    }
    return events;
}

}  // namespace

ScriptedSupplicant::ScriptedSupplicant(const std::string& path)
    : socket_(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    if (bind(socket_, reinterpret_cast<sockaddr*>(&address), sizeof address) < 0)
        throw std::system_error(errno, std::generic_category(), path);
    thread_ = std::thread(&ScriptedSupplicant::serve, this);
}

ScriptedSupplicant::~ScriptedSupplicant() {
    shutdown(socket_, SHUT_RDWR);
    thread_.join();
    close(socket_);
}

std::string ScriptedSupplicant::take_commands() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(commands_, {});
}

void ScriptedSupplicant::serve() {
    const auto send_to = [&](const sockaddr_un& to, const std::string& text) {
        sendto(socket_, text.data(), text.size(), MSG_NOSIGNAL,
               reinterpret_cast<const sockaddr*>(&to), sizeof to);
    };
    sockaddr_un attached{};
    for (;;) {
        std::array<char, 4096> bytes;
        sockaddr_un from{};
        socklen_t from_size = sizeof from;
        const ssize_t size =
            TEMP_FAILURE_RETRY(recvfrom(socket_, bytes.data(), bytes.size(), 0,
                                        reinterpret_cast<sockaddr*>(&from), &from_size));
        if (size <= 0)
            return;
        const std::string command(bytes.data(), size);
        {
            const std::scoped_lock lock(mutex_);
            commands_ += command + "\n";
        }
        if (command == "ATTACH")
            attached = from;
        send_to(from, reply_to(command));
        for (const std::string& event : events_after(command))
            send_to(attached, event);
    }
}

}  // namespace castport::test
