// SPDX-License-Identifier: MIT
#include "userspace/lib/link/pin.h"

#include <glib.h>

namespace castport::link {

Result<std::string> parse_pin(std::string_view text) {
    std::string digits(text);
    std::erase_if(digits, [](char c) { return g_ascii_isspace(c) || c == '-'; });
    if ((digits.size() != 4 && digits.size() != 8) ||
        digits.find_first_not_of("0123456789") != std::string::npos)
        return fail("a PIN has 4 or 8 digits; type the one that the TV shows", EINVAL);
    return digits;
}

}  // namespace castport::link
