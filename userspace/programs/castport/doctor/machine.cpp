// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/doctor/machine.h"

#include <fmt/core.h>
#include <glib.h>
#include <glob.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "userspace/lib/base/child.h"
#include "userspace/lib/base/path.h"
#include "userspace/lib/base/text.h"

namespace castport::doctor {
namespace {

constexpr size_t kMaxValueBytes = 1 << 20;
constexpr size_t kMaxOutputBytes = 64 << 20;
constexpr auto kProgramTimeout = std::chrono::seconds(60);

std::string path_of(const Fd& file) {
    return fmt::format("/proc/self/fd/{}", file.get());
}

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

Result<std::string> output_of(std::vector<std::string> argv) {
    const std::string name = argv.front();
    argv.front() = find_program(name);
    if (argv.front().empty())
        return fail(name + " is not installed", ENOENT);
    const Fd out(memfd_create("out", MFD_CLOEXEC));
    const Fd err(memfd_create("err", MFD_CLOEXEC));
    if (!out || !err)
        return fail_errno("cannot run " + name);
    auto child =
        Child::spawn({.argv = std::move(argv),
                      .descriptors = {{STDOUT_FILENO, out.get()}, {STDERR_FILENO, err.get()}}});
    if (!child)
        return fail(child.error());
    const auto status = child->wait(kProgramTimeout);
    if (!status)
        return fail(name + " did not finish", ETIMEDOUT);
    if (*status != 0)
        return fail(fmt::format("{} failed with {}", name, excerpt(read_value(path_of(err)))), EIO);
    return read_file(path_of(out), kMaxOutputBytes);
}

}  // namespace castport::doctor
