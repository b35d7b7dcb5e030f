// SPDX-License-Identifier: MIT
#pragma once

#include <sys/types.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/link/direct/message.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/p2p_device.h"
#include "userspace/lib/link/p2p.h"

namespace castport::link {

// Records each change to the system on disk before the change is made. A normal end and the
// recovery from a crash then use the same code to undo the changes.
class Journal {
public:
    // Locks the folder, and undoes any changes that an earlier process left there. Fails with EBUSY
    // while another Journal holds the lock.
    static Result<Journal> open(const std::string& runtime_folder,
                                std::chrono::milliseconds reply_limit);
    Journal(Journal&&) noexcept = default;
    Journal& operator=(Journal&&) = delete;
    ~Journal();

    // Socket files that are made with this are removed with the journal.
    const WpaAccess& access() const { return access_; }

    // Takes over the device whose changes will be recorded. The changes are forgotten if
    // wpa_supplicant restarts.
    Result<> record_device(std::unique_ptr<P2pDevice> device);
    P2pDevice& device() const { return *device_; }
    Result<> record_setting(WpaSetting setting, const std::string& old_value);
    // From now on, any new group interface counts as ours. So does any stored group that `existing`
    // does not list.
    Result<> record_forming(const std::optional<std::vector<int>>& existing);
    // Ends the formation. Only this group's interface now counts as ours, and the group's key is
    // removed from wpa_supplicant's list of networks.
    Result<> record_group(const Group& group);
    Result<> record_address(const Addresses& addresses);
    Result<> record_process(pid_t pid);

    // Whether this is the interface of the group that is forming.
    bool is_forming(const Netdev& netdev) const;

    // Undoes the group, its address and its DHCP program, but not the settings.
    void undo_group();

private:
    struct GroupChanges {
        std::optional<unsigned> newest_netdev;  // the highest index before formation
        std::optional<std::vector<int>> existing_groups;
        std::string interface;
        unsigned index = 0;
        bool owner = false;
        std::optional<Addresses> addresses;
        pid_t pid = 0;
        std::string process_start;
    };

    Journal(WpaAccess access, FolderLock lock)
        : access_(std::move(access)), lock_(std::move(lock)) {}
    void load();
    Result<> save() const;
    void remove_stored_groups() const;
    void undo();

    WpaAccess access_;
    FolderLock lock_;
    P2pDevice::Id device_id_;
    std::unique_ptr<P2pDevice> device_;
    std::vector<std::pair<WpaSetting, std::string>> old_settings_;
    GroupChanges group_;
};

}  // namespace castport::link
