// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/journal.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <net/if.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/key_file.h"
#include "userspace/lib/link/log.h"

namespace castport::link {
namespace {

constexpr const char* kFile = "/journal";

// The result changes when wpa_supplicant restarts.
std::string socket_identity(const std::string& socket) {
    struct stat status {};
    if (stat(socket.c_str(), &status) < 0)
        return {};
    return fmt::format("{} {}.{}", status.st_ino, status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
}

// Tells apart two processes that had the same id.
std::string start_time_of(pid_t pid) {
    constexpr size_t kStartAfterName = 20;
    const auto status = read_file(fmt::format("/proc/{}/stat", pid), 4096);
    if (!status || status->rfind(')') == std::string::npos)
        return {};
    const auto fields = split(std::string_view(*status).substr(status->rfind(')')), " ");
    return fields.size() > kStartAfterName ? std::string(fields[kStartAfterName]) : "";
}

void end_process(pid_t pid, const std::string& start, std::chrono::milliseconds limit) {
    if (pid <= 0 || start.empty())
        return;
    const Fd process(static_cast<int>(syscall(SYS_pidfd_open, pid, 0)));
    if (process && start_time_of(pid) == start &&
        syscall(SYS_pidfd_send_signal, process.get(), SIGKILL, nullptr, 0) == 0)
        wait_readable(process.get(), limit);
}

void empty_folder(const std::string& folder) {
    g_autoptr(GDir) entries = g_dir_open(folder.c_str(), 0, nullptr);
    while (const char* name = entries ? g_dir_read_name(entries) : nullptr)
        unlink((folder + "/" + name).c_str());
}

}  // namespace

Result<Journal> Journal::open(const std::string& runtime_folder,
                              std::chrono::milliseconds reply_limit) {
    g_autofree char* absolute = g_canonicalize_filename(runtime_folder.c_str(), nullptr);
    const std::string folder = std::string(absolute) + "/direct";
    if (g_mkdir_with_parents(absolute, 0755) < 0 || g_mkdir_with_parents(folder.c_str(), 0700) < 0)
        return fail_errno("Wi-Fi Direct needs root: cannot make " + folder);
    Fd lock(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!lock)
        return fail_errno("Wi-Fi Direct needs root: cannot open " + folder);
    if (flock(lock.get(), LOCK_EX | LOCK_NB) < 0)
        return fail("Wi-Fi Direct is in use by a scan or a session; end that first", EBUSY);
    Journal journal(folder, std::move(lock), reply_limit);
    journal.load();
    journal.undo();
    return journal;
}

Journal::~Journal() {
    if (!lock_)
        return;
    undo();
    // A child that another thread has just forked shares the lock until it runs its program.
    flock(lock_.get(), LOCK_UN);
}

Result<Supplicant> Journal::connect(const std::string& socket) const {
    return Supplicant::open(socket, folder_, reply_limit_);
}

void Journal::record_supplicant(const std::string& socket) {
    socket_ = socket;
    socket_identity_ = socket_identity(socket);
}

Result<> Journal::record_undo(const std::string& command) {
    commands_.push_back(command);
    return save();
}

Result<> Journal::record_forming(const std::optional<std::vector<int>>& existing) {
    unsigned newest = 0;
    for (const Netdev& netdev : list_netdevs())
        newest = std::max(newest, netdev.index);
    group_ = {.newest_netdev = newest, .existing_groups = existing};
    return save();
}

Result<> Journal::record_group(const Group& group) {
    if (auto supplicant = same_supplicant())
        remove_stored_groups(*supplicant);
    group_ = {.interface = group.interface,
              .index = if_nametoindex(group.interface.c_str()),
              .owner = group.owner};
    return save();
}

Result<> Journal::record_address(const Addresses& addresses) {
    group_.addresses = addresses;
    return save();
}

Result<> Journal::record_process(pid_t pid) {
    group_.pid = pid;
    group_.process_start = start_time_of(pid);
    return save();
}

Result<> Journal::save() const {
    KeyFile file;
    file.set_bytes("supplicant", "socket", socket_);
    file.set("supplicant", "identity", socket_identity_);
    for (size_t i = 0; i < commands_.size(); ++i)
        file.set_bytes(fmt::format("undo {}", i), "command", commands_[i]);
    if (group_.newest_netdev)
        file.set("forming", "newest-netdev", std::to_string(*group_.newest_netdev));
    if (group_.existing_groups) {
        std::string ids = ",";
        for (const int id : *group_.existing_groups)
            ids += fmt::format("{},", id);
        file.set("forming", "kept", ids);
    }
    file.set("group", "interface", group_.interface);
    file.set("group", "index", std::to_string(group_.index));
    file.set("group", "role", group_.owner ? "owner" : "client");
    if (group_.addresses) {
        file.set("group", "ours", to_string(group_.addresses->ours));
        file.set("group", "theirs", to_string(group_.addresses->theirs));
    }
    file.set("dhcp", "pid", std::to_string(group_.pid));
    file.set("dhcp", "start", group_.process_start);
    return file.save(folder_ + kFile);
}

void Journal::load() {
    const auto file = KeyFile::load(folder_ + kFile);
    if (!file)
        return;
    kLog.debug("undoing the changes that an earlier process left in {}", folder_);
    socket_ = file->get_bytes("supplicant", "socket");
    socket_identity_ = file->get("supplicant", "identity");
    for (const std::string& section : file->sections()) {
        if (section.starts_with("undo "))
            commands_.push_back(file->get_bytes(section, "command"));
    }
    group_ = {
        .newest_netdev = parse_number<unsigned>(file->get("forming", "newest-netdev")),
        .interface = file->get("group", "interface"),
        .index = parse_number<unsigned>(file->get("group", "index")).value_or(0),
        .owner = file->get("group", "role") == "owner",
        .pid = parse_number<pid_t>(file->get("dhcp", "pid")).value_or(0),
        .process_start = file->get("dhcp", "start"),
    };
    if (const std::string ids = file->get("forming", "kept"); !ids.empty()) {
        group_.existing_groups = std::vector<int>();
        for (const auto id : split(ids, ","))
            group_.existing_groups->push_back(parse_number<int>(id).value_or(-1));
    }
    const auto ours = parse_ipv4(file->get("group", "ours"));
    const auto theirs = parse_ipv4(file->get("group", "theirs"));
    if (ours && theirs)
        group_.addresses = Addresses{*ours, *theirs};
}

std::optional<Supplicant> Journal::same_supplicant() const {
    if (socket_.empty() || socket_identity(socket_) != socket_identity_)
        return std::nullopt;
    auto supplicant = connect(socket_);
    return supplicant ? std::optional(std::move(*supplicant)) : std::nullopt;
}

void Journal::remove_stored_groups(Supplicant& supplicant) const {
    if (!group_.existing_groups)
        return;
    for (const int id : supplicant.persistent_groups().value_or(std::vector<int>())) {
        if (std::find(group_.existing_groups->begin(), group_.existing_groups->end(), id) ==
            group_.existing_groups->end())
            supplicant.try_execute(fmt::format("REMOVE_NETWORK {}", id));
    }
}

bool Journal::is_forming(const Netdev& netdev) const {
    return netdev.name.starts_with("p2p-") && group_.newest_netdev &&
           netdev.index > *group_.newest_netdev;
}

void Journal::remove_groups(Supplicant& supplicant) const {
    // Some radios run the group on the station's interface. If that group has already ended,
    // removing it would disconnect the station instead.
    const auto runs_group = [&](const std::string& interface) {
        auto own = connect(socket_.substr(0, socket_.rfind('/') + 1) + interface);
        const std::string status = own ? own->ask("STATUS").value_or("") : "";
        return reply_value(status, "ssid").starts_with("DIRECT-");
    };
    for (const Netdev& netdev : list_netdevs()) {
        const auto& [name, index] = netdev;
        if (is_forming(netdev) ||
            (index == group_.index && (name.starts_with("p2p-") || runs_group(name))))
            supplicant.try_execute("P2P_GROUP_REMOVE " + name);
    }
}

void Journal::undo_group() {
    end_process(group_.pid, group_.process_start, reply_limit_);
    if (group_.addresses)
        remove_address(group_.index, *group_.addresses, group_.owner);
    // Where wpa_supplicant has died, the kernel has removed the interfaces that it made.
    if (auto supplicant = same_supplicant()) {
        if (group_.newest_netdev)
            supplicant->try_execute("P2P_CANCEL");
        remove_groups(*supplicant);
        remove_stored_groups(*supplicant);
    }
    group_ = {};
}

void Journal::undo() {
    undo_group();
    if (auto supplicant = same_supplicant()) {
        for (; !commands_.empty(); commands_.pop_back())
            supplicant->try_execute(commands_.back());
    }
    commands_.clear();
    socket_.clear();
    empty_folder(folder_);
}

}  // namespace castport::link
