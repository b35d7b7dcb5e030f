// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/prompt.h"

#include <unistd.h>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/pin.h"

namespace castport {
namespace {

constexpr size_t kMaxLineBytes = 256;

// Reads one byte at a time, because wait_for() cannot see input that is held in a buffer.
Result<std::string> read_line(int cancel, const char* if_none) {
    std::string line;
    while (line.size() < kMaxLineBytes) {
        if (wait_for({cancel, STDIN_FILENO}).has(cancel))
            return fail("cancelled", ECANCELED);
        char byte = 0;
        const bool ended = read(STDIN_FILENO, &byte, 1) != 1;
        if (ended ? !line.empty() : byte == '\n')
            return line;
        if (ended)
            break;
        line += byte;
    }
    return fail(if_none);
}

}  // namespace

Result<std::string> prompt_for_pin(int cancel) {
    const bool terminal = isatty(STDIN_FILENO) != 0;
    for (;;) {
        std::ignore = write_all(STDERR_FILENO, std::string("Type the PIN that the TV shows:") +
                                                   (terminal ? " " : "\n"));
        auto line = read_line(
            cancel, "the TV wants a PIN, and standard input gave none; run this in a terminal");
        if (!line) {
            std::ignore = write_all(STDERR_FILENO, terminal ? "\n" : "");
            return line;
        }
        auto pin = link::parse_pin(*line);
        if (pin)
            return pin;
        std::ignore =
            write_all(STDERR_FILENO, "That is not a valid PIN: " + pin.error().message + "\n");
    }
}

Result<size_t> prompt_for_number(size_t count, int cancel) {
    for (;;) {
        std::ignore = write_all(STDERR_FILENO, "Type the number of the TV: ");
        const auto line = read_line(cancel, "no TV was chosen");
        if (!line) {
            std::ignore = write_all(STDERR_FILENO, "\n");
            return fail(line.error());
        }
        if (const auto number = parse_number<size_t>(trim(*line)); number >= 1U && number <= count)
            return *number;
    }
}

}  // namespace castport
