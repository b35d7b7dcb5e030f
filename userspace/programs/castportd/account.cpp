// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/account.h"

#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

namespace castport::daemon {

Result<HostOptions> unprivileged_host(const Config& config) {
    HostOptions host = config.host;
    if (geteuid() != 0)
        return host;
    const passwd* user = getpwnam(config.user.c_str());
    if (user == nullptr)
        return fail(fmt::format("there is no user '{}' to run sessions; run `systemd-sysusers`, or "
                                "set `user` under [session] in the configuration",
                                config.user),
                    ENOENT);
    if (user->pw_uid == 0)
        return host;
    // GStreamer keeps its registry in the user's home folder.
    host.environment = {{"HOME", user->pw_dir}, {"XDG_CACHE_HOME", user->pw_dir}};
    Identity& identity = host.identity.emplace(Identity{user->pw_uid, user->pw_gid});
    // A missing group is no error, because the system then has no devices in that group.
    for (const std::string& name : config.groups) {
        if (const group* found = getgrnam(name.c_str()))
            identity.groups.push_back(found->gr_gid);
    }
    return host;
}

}  // namespace castport::daemon
