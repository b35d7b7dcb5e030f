// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

// The traffic with wpa_supplicant as it may be logged: without PINs, passphrases and keys.
namespace castport::link {

// Whoever sends a new command that carries a secret must add that command here.
std::string redact_command(std::string_view command);
// Replies and events keep only the parts that are known to hold no secret.
std::string redact_reply(std::string_view reply);
std::string redact_event(std::string_view text);

}  // namespace castport::link
