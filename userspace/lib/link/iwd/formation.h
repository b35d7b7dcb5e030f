// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <string>

#include "userspace/lib/link/iwd/device.h"

// The steps that take a source from searching for a sink to being in a group with it.
namespace castport::link::iwd {

struct Group {
    std::string peer_path;
    std::string interface;
    in_addr sink{};
    bool owner = false;
};

// Returns once both ends have an IP address.
Result<Group> form_group(Device& device, const std::string& address, const ConnectOptions& options,
                         Prompter& prompter, int cancel);

// Fails with the cause once the group has ended.
Result<> check_group(Device& device, const Group& group);

}  // namespace castport::link::iwd
