// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/doctor/machine.h"

#include <glib.h>
#include <glob.h>
#include <unistd.h>

#include <algorithm>

#include "userspace/lib/base/fd.h"

namespace castport::doctor {
namespace {

constexpr size_t kMaxValueBytes = 1 << 20;

}  // namespace

bool exists(const std::string& path) {
    return access(path.c_str(), F_OK) == 0;
}

std::vector<std::string> glob_paths(const std::string& pattern) {
    glob_t found{};
    std::vector<std::string> paths;
    if (glob(pattern.c_str(), 0, nullptr, &found) == 0)
        paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
    globfree(&found);
    return paths;
}

std::string read_value(const std::string& path) {
    std::string text = read_file(path, kMaxValueBytes).value_or("");
    return g_strstrip(text.data());
}

bool is_running(const std::string& process_name) {
    return std::ranges::any_of(glob_paths("/proc/[0-9]*/comm"), [&](const std::string& path) {
        return read_value(path) == process_name;
    });
}

}  // namespace castport::doctor
