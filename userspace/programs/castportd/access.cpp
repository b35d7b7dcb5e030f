// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/access.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <span>
#include <vector>

#include "userspace/programs/castportd/log.h"
#include "userspace/programs/castportd/login.h"

namespace castport::daemon {
namespace {

constexpr const char* kTrustedGroup = "castport";
constexpr const char* kAction = "org.castport.Castport1.control";
constexpr const char* kJoinTheGroup = "run `sudo usermod -aG castport $USER` and log in again";

// The bus's own list of groups is the caller's real list, but an old bus does not report it.
std::vector<gid_t> groups_of(GVariant* credentials, uid_t user) {
    g_autoptr(GVariant) listed =
        g_variant_lookup_value(credentials, "UnixGroupIDs", G_VARIANT_TYPE("au"));
    if (listed != nullptr) {
        gsize count = 0;
        const auto* first =
            static_cast<const guint32*>(g_variant_get_fixed_array(listed, &count, sizeof(guint32)));
        return {first, first + count};
    }
    const passwd* account = getpwuid(user);
    std::vector<gid_t> groups(NGROUPS_MAX);
    int count = NGROUPS_MAX;
    groups.resize(account != nullptr && getgrouplist(account->pw_name, account->pw_gid,
                                                     groups.data(), &count) >= 0
                      ? count
                      : 0);
    return groups;
}

bool is_trusted(GVariant* credentials, uid_t user) {
    if (user == 0 || user == geteuid())
        return true;
    const std::vector<gid_t> groups = groups_of(credentials, user);
    const group* trusted = getgrnam(kTrustedGroup);
    return trusted != nullptr && std::ranges::count(groups, trusted->gr_gid) > 0;
}

Result<> ask_polkit(GDBusConnection* bus, const char* sender) {
    g_autoptr(GError) error = nullptr;
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        bus, "org.freedesktop.PolicyKit1", "/org/freedesktop/PolicyKit1/Authority",
        "org.freedesktop.PolicyKit1.Authority", "CheckAuthorization",
        g_variant_new_parsed("(('system-bus-name', {'name': <%s>}), %s, @a{ss} {}, @u 0, '')",
                             sender, kAction),
        G_VARIANT_TYPE("((bba{ss}))"), G_DBUS_CALL_FLAGS_NONE, -1, nullptr, &error);
    if (reply == nullptr) {
        kLog.debug("polkit: {}", error->message);
        return fail(std::string("only root and the group 'castport' may do this, because polkit "
                                "does not answer; install polkit, or ") +
                        kJoinTheGroup,
                    EACCES);
    }
    gboolean authorized = FALSE;
    g_variant_get(reply, "((bba{ss}))", &authorized, nullptr, nullptr);
    if (!authorized)
        return fail(
            std::string(
                "only the user at this computer's screen may do this; to do it from elsewhere, ") +
                kJoinTheGroup,
            EACCES);
    return {};
}

}  // namespace

Result<LoginCheck> authorize(GDBusConnection* bus, const char* sender) {
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        bus, "org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus",
        "GetConnectionCredentials", g_variant_new("(s)", sender), G_VARIANT_TYPE("(a{sv})"),
        G_DBUS_CALL_FLAGS_NONE, -1, nullptr, nullptr);
    g_autoptr(GVariant) credentials =
        reply != nullptr ? g_variant_get_child_value(reply, 0) : nullptr;
    guint32 user = 0;
    if (credentials == nullptr || !g_variant_lookup(credentials, "UnixUserID", "u", &user))
        return fail(
            "the bus cannot say who is calling; stay on the bus until the daemon has the call",
            EACCES);
    if (is_trusted(credentials, user))
        return LoginCheck();
    if (const auto allowed = ask_polkit(bus, sender); !allowed)
        return fail(allowed.error());

    guint32 process = 0;
    g_variant_lookup(credentials, "ProcessID", "u", &process);
    // A polkit rule may also admit a service, which has no login.
    const auto login = Login::find(bus, user, process);
    return login ? LoginCheck([login] { return login->check(); }) : LoginCheck();
}

}  // namespace castport::daemon
