// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/redact.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/message.h"

namespace castport::link {

std::string redact_command(std::string_view command) {
    constexpr std::string_view kRemoved = "[removed]";
    auto words = split(command, " ");
    if (words.size() > 3 && words[0] == "SET_NETWORK") {
        // SET_NETWORK id field value. The value may contain spaces.
        words.resize(4);
        words[3] = kRemoved;
    } else if (words.size() > 2 &&
               (words[0] == "WPS_PIN" || (words[0] == "P2P_CONNECT" && words[2] != "pbc"))) {
        words[2] = kRemoved;
    }
    return fmt::format("{}", fmt::join(words, " "));
}

std::string redact_reply(std::string_view reply) {
    for (const std::string_view verdict : {"OK", "FAIL", "FAIL-BUSY", "FAIL-CHANNEL-UNAVAILABLE",
                                           "FAIL-CHANNEL-UNSUPPORTED", "UNKNOWN COMMAND"}) {
        if (trim(reply) == verdict)
            return std::string(verdict);
    }
    std::string text = fmt::format("{} bytes", reply.size());
    for (const std::string_view field :
         {"wpa_state", "mode", "freq", "age", "device_name", "manufacturer", "model_name",
          "config_methods", "group_capab", "listen_freq", "oper_freq", "level", "wfd_subelems"}) {
        if (const std::string_view value = reply_value(reply, field); !value.empty())
            text += fmt::format(" {}={}", field, value);
    }
    return text;
}

std::string redact_event(std::string_view text) {
    const std::string_view name = text.substr(0, text.find(' '));
    const auto event = parse_event(text);
    // Some events that we do not parse hold keys. WPS-CRED-RECEIVED is an example.
    if (!event)
        return std::string(name);
    if (event->kind == WpaEvent::Kind::ShowPin)
        return fmt::format("{} {}", name, event->peer);
    if (event->kind == WpaEvent::Kind::GroupStarted) {
        const Group& group = event->group;
        return fmt::format("{} {} {} freq={} go_dev_addr={}{}", name, group.interface,
                           group.owner ? "GO" : "client", group.frequency_mhz, group.owner_address,
                           group.persistent ? " [PERSISTENT]" : "");
    }
    return std::string(text);
}

}  // namespace castport::link
