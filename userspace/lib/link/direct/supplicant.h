// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/link/direct/control_socket.h"
#include "userspace/lib/link/direct/message.h"

namespace castport::link {

// One connection to the control socket of one of wpa_supplicant's interfaces. Use one for commands
// and another for events. Errors name a command's first word only: the rest may be a secret.
class Supplicant {
public:
    // Our end of the connection is made in `own_folder`.
    static Result<Supplicant> open(const std::string& socket, const std::string& own_folder,
                                   std::chrono::milliseconds reply_limit);

    Result<std::string> ask(std::string_view command);
    // Fails with EINVAL, or EBUSY for want of a channel, unless the reply is OK.
    Result<> order(std::string_view command);
    // The ids of the stored persistent groups.
    Result<std::vector<int>> persistent_groups();

    int fd() const { return control_.fd(); }
    // Does not block. Fails once wpa_supplicant has gone.
    Result<std::optional<WpaEvent>> take_event();
    // A datagram socket learns that its peer has died only by sending. Does not block.
    Result<> probe() const;

private:
    Supplicant(ControlSocket control, std::chrono::milliseconds reply_limit)
        : control_(std::move(control)), reply_limit_(reply_limit) {}
    std::optional<std::string> receive() const;

    ControlSocket control_;
    std::chrono::milliseconds reply_limit_;
    bool stuck_ = false;  // a late reply would be taken for the next command's
};

}  // namespace castport::link
