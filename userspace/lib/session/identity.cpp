// SPDX-License-Identifier: MIT
#include "userspace/lib/session/identity.h"

#include <grp.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>

namespace castport {

Result<> Identity::assume() const {
    // To the kernel, -1 means "leave it as it is".
    constexpr auto kUnchanged = static_cast<id_t>(-1);
    if (user == kUnchanged || group == kUnchanged)
        return fail("the session's user or group is not valid", EINVAL);
    const std::string what = "cannot run the session as user " + std::to_string(user);
    if (setgroups(groups.size(), groups.data()) < 0 || setresgid(group, group, group) < 0 ||
        setresuid(user, user, user) < 0)
        return fail_errno(what);
    // The kernel clears capabilities only on a change away from root, and the owner may not be
    // root.
    return drop_capabilities();
}

Result<> drop_capabilities() {
    __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
    const std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> none{};
    if (syscall(SYS_capset, &header, none.data()) < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return fail_errno("cannot drop the session's capabilities");
    return {};
}

}  // namespace castport
