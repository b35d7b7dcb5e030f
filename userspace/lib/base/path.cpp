// SPDX-License-Identifier: MIT
#include "userspace/lib/base/path.h"

#include <glib.h>

namespace castport {

std::string find_program(const std::string& name) {
    for (const char* folder : {"", "/usr/local/sbin/", "/usr/sbin/", "/sbin/"}) {
        g_autofree char* path = g_find_program_in_path((folder + name).c_str());
        if (path != nullptr)
            return path;
    }
    return {};
}

}  // namespace castport
