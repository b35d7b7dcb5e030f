// SPDX-License-Identifier: MIT
#include "wfd/transcript.h"

#include <fmt/format.h>

#include <algorithm>

#include "userspace/lib/base/text.h"

namespace castport::wfd {
namespace {

bool names_a_secret(std::string_view name) {
    for (const std::string_view part :
         {"auth", "cookie", "credential", "key", "pass", "psk", "secret", "token"}) {
        if (contains_ignoring_case(name, part))
            return true;
    }
    const auto words = split(name, "_- ");
    return std::any_of(words.begin(), words.end(),
                       [](std::string_view word) { return equals_ignoring_case(word, "pin"); });
}

void append_escaped(std::string& text, std::string_view line) {
    for (const char c : line) {
        if (c >= ' ' && c <= '~' && c != '\\')
            text += c;
        else
            text += fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
    }
}

}  // namespace

std::string redact(std::string_view message) {
    std::string text;
    for (bool secret = false; !message.empty();) {
        std::string_view line = message.substr(0, message.find('\n'));
        message.remove_prefix(std::min(line.size() + 1, message.size()));
        if (line.ends_with('\r'))
            line.remove_suffix(1);
        // An indented line continues the value of the line above.
        if (secret && (line.starts_with(' ') || line.starts_with('\t')))
            continue;
        const size_t colon = line.find(':');
        secret = colon != std::string_view::npos && names_a_secret(line.substr(0, colon));
        append_escaped(text, secret ? line.substr(0, colon) : line);
        text += secret ? ": (withheld)\n" : "\n";
    }
    while (text.ends_with("\n\n"))
        text.pop_back();
    return text;
}

std::string transcript_entry(Duration since_start, Direction direction, std::string_view message) {
    return fmt::format("# {:.3f} s, {}\n{}\n", std::chrono::duration<double>(since_start).count(),
                       direction == Direction::Sent ? "sent" : "received", redact(message));
}

}  // namespace castport::wfd
