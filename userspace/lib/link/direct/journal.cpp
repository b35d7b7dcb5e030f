// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/journal.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <net/if.h>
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
    auto lock = FolderLock::take(runtime_folder, "direct");
    if (!lock)
        return fail(lock.error());
    const WpaAccess access{lock->folder(), reply_limit};
    Journal journal(access, std::move(*lock));
    journal.load();
    journal.undo();
    return journal;
}

Journal::~Journal() {
    if (lock_)
        undo();
}

Result<> Journal::record_device(std::unique_ptr<P2pDevice> device) {
    device_id_ = device->id();
    device_ = std::move(device);
    return save();
}

Result<> Journal::record_setting(WpaSetting setting, const std::string& old_value) {
    old_settings_.emplace_back(setting, old_value);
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
    remove_stored_groups();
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
    file.set_bytes("supplicant", device_id_.on_bus ? "object" : "socket", device_id_.path);
    file.set("supplicant", "identity", device_id_.instance);
    file.set("supplicant", "interface", device_id_.interface);
    file.set("supplicant", "borrowed", device_id_.borrowed ? "true" : "false");
    for (const auto& [setting, value] : old_settings_)
        file.set_bytes(std::string(name_of(setting)), "old-value", value);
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
    return file.save(access_.own_folder + kFile);
}

void Journal::load() {
    const auto file = KeyFile::load(access_.own_folder + kFile);
    if (!file)
        return;
    kLog.debug("undoing the changes that an earlier process left in {}", access_.own_folder);
    const std::string object = file->get_bytes("supplicant", "object");
    device_id_ = {.on_bus = !object.empty(),
                  .path = object.empty() ? file->get_bytes("supplicant", "socket") : object,
                  .instance = file->get("supplicant", "identity"),
                  .interface = file->get("supplicant", "interface"),
                  .borrowed = file->get("supplicant", "borrowed") == "true"};
    for (const std::string& section : file->sections()) {
        if (const auto setting = find_wpa_setting(section))
            old_settings_.emplace_back(*setting, file->get_bytes(section, "old-value"));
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

void Journal::remove_stored_groups() const {
    if (!group_.existing_groups)
        return;
    for (const int id : device_->stored_groups().value_or(std::vector<int>())) {
        if (std::ranges::count(*group_.existing_groups, id) == 0)
            device_->remove_stored_group(id);
    }
}

bool Journal::is_forming(const Netdev& netdev) const {
    return netdev.name.starts_with("p2p-") && group_.newest_netdev &&
           netdev.index > *group_.newest_netdev;
}

void Journal::undo_group() {
    end_process(group_.pid, group_.process_start, access_.reply_limit);
    if (group_.addresses)
        remove_address(group_.index, *group_.addresses, group_.owner);
    // Where wpa_supplicant has died, the kernel has removed the interfaces that it made.
    if (device_) {
        if (group_.newest_netdev)
            device_->cancel();
        for (const Netdev& netdev : list_netdevs()) {
            if (is_forming(netdev) || netdev.index == group_.index)
                device_->remove_group(netdev.name);
        }
        remove_stored_groups();
    }
    group_ = {};
}

void Journal::undo() {
    if (!device_ || !device_->answers())
        device_ = reopen_p2p_device(device_id_, access_);
    undo_group();
    if (device_) {
        std::ignore = device_->stop_find();
        for (; !old_settings_.empty(); old_settings_.pop_back())
            std::ignore = device_->set(old_settings_.back().first, old_settings_.back().second);
        if (device_id_.borrowed)
            device_->release();
    }
    old_settings_.clear();
    device_.reset();
    device_id_ = {};
    empty_folder(access_.own_folder);
}

}  // namespace castport::link
