// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/command.h"

#include <fmt/format.h>

#include <array>

#include "userspace/lib/base/text.h"
#include "wfd/parameters.h"

namespace castport::sink {
namespace {

using Verb = Command::Verb;

struct Syntax {
    Verb verb;
    std::string_view word;
    std::string_view argument;  // in brackets where it may be left out
    std::string_view meaning;

    std::string usage() const { return std::string(trim(fmt::format("{} {}", word, argument))); }
};

constexpr auto kSyntax = std::to_array<Syntax>({
    {Verb::Idr, "idr", "", "ask for an IDR picture"},
    {Verb::Pause, "pause", "", "pause the stream"},
    {Verb::Play, "play", "", "resume the stream"},
    {Verb::Standby, "standby", "", "go into standby"},
    {Verb::Teardown, "teardown", "", "end the session"},
    {Verb::Plug, "plug", "[TYPE]", "report a monitor: hdmi, dvi, vga, dp, miracast or a number"},
    {Verb::Unplug, "unplug", "", "report that the monitor was unplugged"},
    {Verb::Refuse, "refuse", "[N]", "refuse the next N formats, or all"},
    {Verb::Delay, "delay", "MS", "delay each later RTSP message"},
    {Verb::Mute, "mute", "", "stop answering RTSP"},
    {Verb::Lose, "lose", "PERCENT", "drop that share of RTP packets at random"},
    {Verb::Frames, "frames", "N", "print the total once N more pictures have arrived"},
});

std::optional<uint32_t> parse_connector(std::string_view text) {
    using enum wfd::ConnectorType;
    for (const auto& [name, type] : {std::pair{"hdmi", Hdmi},
                                     {"dvi", Dvi},
                                     {"vga", Vga},
                                     {"dp", DisplayPort},
                                     {"miracast", Miracast}}) {
        if (equals_ignoring_case(text, name))
            return static_cast<uint32_t>(type);
    }
    return parse_number<uint8_t>(text);
}

}  // namespace

Result<Command> Command::parse(std::string_view line) {
    const auto words = split(line, " \t");
    for (const Syntax& syntax : kSyntax) {
        if (words.empty() || words[0] != syntax.word)
            continue;
        if (words.size() == 1 && (syntax.argument.empty() || syntax.argument.starts_with('[')))
            return Command{syntax.verb};
        if (words.size() == 2 && !syntax.argument.empty()) {
            if (const auto number = syntax.verb == Verb::Plug ? parse_connector(words[1])
                                                              : parse_number<uint32_t>(words[1]))
                return Command{syntax.verb, number};
        }
        return fail(fmt::format("{} is not of the form '{}'", excerpt(line), syntax.usage()));
    }
    return fail(excerpt(line) + " is not a command; castport-sink --help lists them");
}

std::string Command::help() {
    std::string text;
    for (const Syntax& syntax : kSyntax)
        text += fmt::format("  {:<14}{}\n", syntax.usage(), syntax.meaning);
    return text;
}

}  // namespace castport::sink
