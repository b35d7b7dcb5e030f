// SPDX-License-Identifier: MIT
// Checks of the module and its control node.
#include <fmt/format.h>
#include <glib.h>
#include <grp.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/lib/base/child.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"

namespace castport::doctor {
namespace {

constexpr const char* kGroup = "castport";

bool lists_us(const group& entry) {
    return g_strv_contains(entry.gr_mem, g_get_user_name()) != FALSE;
}

}  // namespace

Finding check_module(const std::string& node) {
    if (exists(node))
        return ok(fmt::format("castport is loaded, with {}", node));
    if (exists("/sys/module/castport"))
        return failure(fmt::format("castport is loaded, but there is no {}", node),
                       "load it with targets=1; `sudo dmesg` says what it refused");
    if (output_of({"modinfo", "--filename", "castport"}))
        return failure("the castport module is not loaded", "run `sudo modprobe castport`");
    return failure("the castport module is not installed for this kernel",
                   "build and install it, then run `sudo modprobe castport`");
}

// We do not open the node, because that could take it away from a session that is about to start.
Finding check_permissions(const std::string& node) {
    const std::string set_up = "install Castport's udev and sysusers files, then reload the module";
    struct stat status {};
    if (stat(node.c_str(), &status) < 0)
        return warning("not checked: there is no " + node, "load the module first");
    if ((status.st_mode & (S_IROTH | S_IWOTH)) != 0)
        return failure("every user can read the screen through " + node,
                       "run `sudo chmod 660 " + node + "`, and remove the udev rule that opens it");

    const bool usable = access(node.c_str(), R_OK | W_OK) == 0;
    const group* entry = getgrnam(kGroup);
    const mode_t both = S_IRGRP | S_IWGRP;
    if (entry == nullptr || status.st_gid != entry->gr_gid || (status.st_mode & both) != both)
        return {usable ? Status::Warning : Status::Failure,
                fmt::format("{} is not open to the group {}", node, kGroup), set_up};
    if (usable)
        return ok(fmt::format("you and the group {} can open {}", kGroup, node));
    // The daemon opens the node for the user at the screen, so only `castport cast` needs the
    // group.
    if (lists_us(*entry))
        return warning(fmt::format("you joined the group {} after this login", kGroup),
                       "log out and in again");
    return warning(
        fmt::format("you are not in the group {}, which `castport cast` and remote logins need",
                    kGroup),
        fmt::format("for those, run `sudo usermod -aG {} {}` and log in again", kGroup,
                    g_get_user_name()));
}

}  // namespace castport::doctor
