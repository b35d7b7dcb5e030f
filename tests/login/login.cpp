// SPDX-License-Identifier: MIT
#include "tests/login/login.h"

#include <fmt/format.h>
#include <pwd.h>

#include "tests/support/eventually.h"
#include "userspace/lib/base/text.h"

namespace castport::test {

std::string root_shell(const std::string& script) {
    const Finished finished = run({"sh", "-c", script});
    return std::string(trim(finished.out + finished.err));
}

Login::Login(std::string user, int terminal) : user_(std::move(user)), terminal_(terminal) {
    root_shell(
        fmt::format("busybox chvt {0}; systemd-run --collect --unit login-{0} --uid {1} -p "
                    "PAMName=login -p TTYPath=/dev/tty{0} "
                    "-p StandardInput=tty -E XDG_SEAT=seat0 -E XDG_VTNR={0} sleep infinity",
                    terminal, user_));
    find_session(root_shell(fmt::format("systemctl show --value -p MainPID login-{}", terminal)));
    activate();
}

Login::Login(std::string user) : user_(std::move(user)) {
    remote_.emplace(
        Arguments{"script", "-qfc", "exec login -h 192.0.2.9 -f " + user_, "/dev/null"});
    std::string process;
    if (!eventually(
            [&] { return !(process = root_shell("pgrep -o -f ^-sh -u " + user_)).empty(); }))
        throw std::runtime_error("the remote login gave no shell");
    find_session(process);
}

void Login::find_session(const std::string& process) {
    if (!eventually([&] {
            cgroup_ = root_shell("sed -n 's/^0:://p' /proc/" + process + "/cgroup");
            return cgroup_.find("/session-") != std::string::npos;
        }))
        throw std::runtime_error("logind opened no session for " + user_ + ": " + cgroup_);
    id_ = cgroup_.substr(cgroup_.rfind('-') + 1);
    id_.erase(id_.find('.'));
}

Arguments Login::command(const Arguments& arguments) const {
    const std::string runtime = fmt::format("/run/user/{}", getpwnam(user_.c_str())->pw_uid);
    Arguments argv{"sh",
                   "-ec",
                   "echo $$ >/sys/fs/cgroup$0/cgroup.procs; cd /; exec \"$@\"",
                   cgroup_,
                   "setpriv",
                   "--reuid",
                   user_,
                   "--regid",
                   user_,
                   "--init-groups",
                   "env",
                   "-i",
                   "PATH=/usr/local/bin:/usr/bin",
                   "LANG=C.UTF-8",
                   "HOME=/home/" + user_,
                   "XDG_RUNTIME_DIR=" + runtime,
                   "DBUS_SESSION_BUS_ADDRESS=unix:path=" + runtime + "/bus"};
    argv.insert(argv.end(), arguments.begin(), arguments.end());
    return argv;
}

std::string Login::property(const std::string& name) const {
    return root_shell(fmt::format("loginctl show-session --value -p {} {}", name, id_));
}

void Login::activate() const {
    root_shell(fmt::format("busybox chvt {}", terminal_));
    EXPECT_TRUE(eventually([&] { return property("State") == "active"; }));
}

void Login::log_out() {
    if (terminal_ != 0)
        root_shell(fmt::format("systemctl stop login-{}", terminal_));
    remote_.reset();
}

NearbyTv::NearbyTv(const Arguments& arguments)
    : Program([&] {
          Arguments argv{"castport-sink", "--network", "127.0.0.1:0"};
          argv.insert(argv.end(), arguments.begin(), arguments.end());
          return argv;
      }()) {
    const std::string line = await(*this, "listening: ");
    address = line.substr(line.rfind(' ') + 1);
}

void LoggedIn::TearDown() {
    if (HasFailure())
        std::puts(root_shell("journalctl -n 60 --no-pager").c_str());
    root_shell("systemctl stop castportd; rm -f /var/lib/castport/*");
}

}  // namespace castport::test
