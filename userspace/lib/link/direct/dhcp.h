// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/child.h"
#include "userspace/lib/link/direct/message.h"

namespace castport::link {

// The command that runs the first DHCP client that is installed, or an empty list.
std::vector<std::string> find_dhcp_client(const std::string& interface);

// Runs a DHCP client or dnsmasq on a group's interface. Neither program may change the system's
// configuration. We read their output and apply the result ourselves.
class Dhcp {
public:
    static Result<Dhcp> start_client(const std::string& interface);
    // Leases `addresses.theirs` and nothing else.
    static Result<Dhcp> start_server(const std::string& interface, const Addresses& addresses);

    pid_t pid() const { return child_.pid(); }
    // Readable when read() has work.
    int fd() const { return output_.get(); }
    // Does not block. Once the program has ended, this fails with its last line of output.
    Result<> read();

    // The addresses that the client has obtained.
    const std::optional<Addresses>& lease() const { return lease_; }
    // Whether dnsmasq has given out its address.
    bool has_leased() const { return has_leased_; }

private:
    Dhcp(std::string name, Child child, Fd output)
        : name_(std::move(name)), child_(std::move(child)), output_(std::move(output)) {}
    static Result<Dhcp> start(std::vector<std::string> argv, std::string_view package);
    void parse_line(std::string_view line);

    std::string name_;
    Child child_;
    Fd output_;
    std::string unread_;
    std::string last_line_;
    std::optional<Addresses> lease_;
    bool has_leased_ = false;
};

}  // namespace castport::link
