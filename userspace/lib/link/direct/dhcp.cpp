// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/dhcp.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <array>

#include "userspace/lib/base/path.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/log.h"

namespace castport::link {
namespace {

constexpr size_t kMaxLine = 512;

}  // namespace

Result<Dhcp> Dhcp::start(std::vector<std::string> argv, std::string_view package) {
    const std::string name = argv[0];
    argv[0] = find_program(name);
    if (argv[0].empty())
        return fail(
            fmt::format("Wi-Fi Direct needs DHCP, and {} is missing; install the package {}", name,
                        package),
            ENOENT);
    // Non-blocking at both ends, so that a full pipe never stops the program.
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) < 0)
        return fail_errno("cannot start " + name);
    Fd output(ends[0]);
    const Fd input(ends[1]);
    auto child = Child::spawn({
        .argv = std::move(argv),
        .environment = {{"LC_ALL", "C"}},
        .descriptors = {{STDERR_FILENO, input.get()}},
    });
    if (!child)
        return fail(child.error());
    kLog.debug("DHCP: started {} as process {}", name, child->pid());
    return Dhcp(name, std::move(*child), std::move(output));
}

// A client's default script would set the default route and the name servers. BusyBox comes last,
// because it may have been built without udhcpc.
std::vector<std::string> find_dhcp_client(const std::string& interface) {
    const std::array<std::vector<std::string>, 3> clients{{
        {"udhcpc", "-f", "-i", interface, "-s", "/bin/true", "-t", "0", "-T", "1"},
        {"dhclient", "-4", "-d", "-v", "--no-pid", "-sf", "/bin/true", "-cf", "/dev/null", "-lf",
         "/dev/null", interface},
        {"busybox", "udhcpc", "-f", "-i", interface, "-s", "/bin/true", "-t", "0", "-T", "1"},
    }};
    for (const auto& command : clients) {
        if (!find_program(command[0]).empty())
            return command;
    }
    return {};
}

Result<Dhcp> Dhcp::start_client(const std::string& interface) {
    std::vector<std::string> command = find_dhcp_client(interface);
    if (command.empty())
        return fail("Wi-Fi Direct needs a DHCP client; install udhcpc, dhclient or busybox",
                    ENOENT);
    return start(std::move(command), "udhcpc");
}

Result<Dhcp> Dhcp::start_server(const std::string& interface, const Addresses& addresses) {
    return start(
        {"dnsmasq", "--keep-in-foreground", "--conf-file=/dev/null", "--pid-file",
         "--log-facility=-", "--port=0", "--no-hosts", "--no-resolv", "--no-ping", "--leasefile-ro",
         "--dhcp-authoritative", "--bind-interfaces", "--except-interface=lo",
         "--interface=" + interface,
         fmt::format("--dhcp-range={0},{0},255.255.255.0,12h", to_string(addresses.theirs))},
        "dnsmasq-base");
}

Result<> Dhcp::read() {
    std::array<char, 4096> buffer{};
    const ssize_t size = ::read(output_.get(), buffer.data(), buffer.size());
    if (size == 0)
        return fail(fmt::format("{} ended early: {}", name_, printable(last_line_)), ECHILD);
    for (const char c : std::string_view(buffer.data(), std::max<ssize_t>(size, 0))) {
        if (c == '\n')
            parse_line(std::exchange(unread_, {}));
        else if (unread_.size() < kMaxLine)
            unread_ += c;
    }
    return {};
}

void Dhcp::parse_line(std::string_view line) {
    const auto words = split(line, " ,");
    if (words.empty())
        return;
    kLog.debug("DHCP: {}", line);
    last_line_ = line;
    const auto take_lease = [&](size_t our_word, size_t their_word) {
        const auto ours = parse_ipv4(words[our_word]);
        const auto theirs = parse_ipv4(words[their_word]);
        if (ours && theirs)
            lease_ = Addresses{*ours, *theirs};
    };
    // udhcpc: lease of 192.168.49.2 obtained from 192.168.49.1, lease time 3600
    if (line.starts_with("udhcpc: lease of ") && words.size() > 6)
        take_lease(3, 6);
    // dhclient prints: DHCPACK of 192.168.49.2 from 192.168.49.1
    if (line.starts_with("DHCPACK of ") && words.size() > 4)
        take_lease(2, 4);
    has_leased_ = has_leased_ || line.find("DHCPACK(") != std::string_view::npos;
}

}  // namespace castport::link
