// SPDX-License-Identifier: MIT
#include "userspace/lib/session/account.h"

#include <fmt/format.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

namespace castport {

Result<HostOptions> unprivileged_host(HostOptions host, const std::string& user_name,
                                      const std::vector<std::string>& groups) {
    if (geteuid() != 0)
        return host;
    const passwd* user = getpwnam(user_name.c_str());
    if (user == nullptr)
        return fail(fmt::format("there is no user '{}' to run sessions; run `systemd-sysusers`, or "
                                "set `user` under [session] in the configuration",
                                user_name),
                    ENOENT);
    if (user->pw_uid == 0)
        return host;
    // GStreamer keeps its registry in the user's home folder.
    host.environment = {{"HOME", user->pw_dir}, {"XDG_CACHE_HOME", user->pw_dir}};
    Identity& identity = host.identity.emplace(Identity{user->pw_uid, user->pw_gid});
    // A missing group is no error, because the system then has no devices in that group.
    for (const std::string& name : groups) {
        if (const group* found = getgrnam(name.c_str()))
            identity.groups.push_back(found->gr_gid);
    }
    return host;
}

}  // namespace castport
