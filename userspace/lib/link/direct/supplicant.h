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

// One connection to the control socket of a wpa_supplicant interface. Use one connection for
// commands and another for events. Errors name only a command's first word, because the rest may be
// a secret.
class Supplicant {
public:
    // Our end of the connection is made in `own_folder`.
    static Result<Supplicant> open(const std::string& socket, const std::string& own_folder,
                                   std::chrono::milliseconds reply_limit);

    // Sends a command and returns the reply.
    Result<std::string> ask(std::string_view command);
    // Sends a command whose reply must be OK. Fails with EBUSY if the channel cannot be used, and
    // with EINVAL for any other refusal.
    Result<> execute(std::string_view command);
    // The ids of the stored persistent groups.
    Result<std::vector<int>> persistent_groups();

    // For commands whose failure changes nothing for the caller, such as cleaning up. A failure is
    // only logged.
    void try_execute(std::string_view command);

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
    // After a timeout no more commands are sent, because a late reply would be mistaken for the
    // reply to the next command.
    bool timed_out_ = false;
};

// These errors are the same over D-Bus.
Error wpa_has_gone();
Error wpa_is_silent();
Error wpa_refused(std::string_view request);
Error wpa_refused_channel();

}  // namespace castport::link
