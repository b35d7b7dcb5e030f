// SPDX-License-Identifier: MIT
#include "userspace/lib/base/terminal.h"

#include <glib.h>

namespace castport {

std::string printable(std::string_view text) {
    std::string safe;
    while (!text.empty()) {
        const gunichar c = g_utf8_get_char_validated(text.data(), static_cast<gssize>(text.size()));
        const bool valid = g_unichar_validate(c) != FALSE;
        const size_t size = valid ? static_cast<size_t>(g_unichar_to_utf8(c, nullptr)) : 1;
        const GUnicodeType type = valid ? g_unichar_type(c) : G_UNICODE_CONTROL;
        const bool harmless = type != G_UNICODE_CONTROL && type != G_UNICODE_FORMAT &&
                              type != G_UNICODE_LINE_SEPARATOR &&
                              type != G_UNICODE_PARAGRAPH_SEPARATOR;
        safe += harmless ? text.substr(0, size) : "?";
        text.remove_prefix(size);
    }
    return safe;
}

}  // namespace castport
