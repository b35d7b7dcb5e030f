// SPDX-License-Identifier: MIT
#include "userspace/lib/session/identity.h"

#include <grp.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <charconv>

namespace castport {

std::vector<std::string> Identity::to_texts() const {
    std::vector<std::string> texts{std::to_string(user), std::to_string(group)};
    for (const gid_t id : groups)
        texts.push_back(std::to_string(id));
    return texts;
}

Result<Identity> Identity::from_texts(const std::vector<std::string>& texts) {
    std::vector<id_t> ids;
    for (const std::string_view text : texts) {
        // To the kernel, -1 means "leave it as it is".
        if (std::from_chars(text.begin(), text.end(), ids.emplace_back()).ec != std::errc() ||
            ids.back() == static_cast<id_t>(-1))
            return fail("the session's user or group is not valid", EINVAL);
    }
    if (ids.size() < 2)
        return fail("the session's user or group is missing", EINVAL);
    return Identity{ids[0], ids[1], {ids.begin() + 2, ids.end()}};
}

Result<> Identity::assume() const {
    const std::string what = "cannot run the session as user " + std::to_string(user);
    // Changing user clears capabilities only when it leaves root, which the owner need not be.
    __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
    const std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> none{};
    if (setgroups(groups.size(), groups.data()) < 0 || setresgid(group, group, group) < 0 ||
        setresuid(user, user, user) < 0 || syscall(SYS_capset, &header, none.data()) < 0 ||
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return fail_errno(what);
    return {};
}

}  // namespace castport
