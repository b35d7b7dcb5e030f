// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace castport {

constexpr const char* kExamples = R"(Examples:
  castport scan                      List the TVs nearby
  castport connect Living room       Make that TV a monitor
  castport connect                   Connect the last TV again
  castport connect --mode 1080p --bitrate 8M
  castport set latency=video         Keep the sound in step with a film
  castport status --watch            Follow the session
  castport disconnect

`castport help COMMAND` describes a command. If something fails, run `castport doctor`.)";

// The command that the user probably meant, or an empty string.
std::string suggest_command(std::string_view typed, const std::vector<std::string>& commands);

}  // namespace castport
