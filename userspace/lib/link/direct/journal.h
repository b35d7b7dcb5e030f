// SPDX-License-Identifier: MIT
#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/link/direct/message.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/supplicant.h"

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

    // Connects to wpa_supplicant. The connection's socket file is removed with the journal.
    Result<Supplicant> connect(const std::string& socket) const;

    // Sets the socket that receives the undo commands. Those commands are discarded if
    // wpa_supplicant restarts.
    void record_supplicant(const std::string& socket);
    Result<> record_undo(const std::string& command);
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

    // Undoes the group, its address and its DHCP program, but does not run the undo commands.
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

    Journal(std::string folder, Fd lock, std::chrono::milliseconds reply_limit)
        : folder_(std::move(folder)), lock_(std::move(lock)), reply_limit_(reply_limit) {}
    void load();
    Result<> save() const;
    std::optional<Supplicant> same_supplicant() const;
    void remove_stored_groups(Supplicant& supplicant) const;
    void remove_groups(Supplicant& supplicant) const;
    void undo();

    std::string folder_;
    Fd lock_;
    std::chrono::milliseconds reply_limit_;
    std::string socket_;
    std::string socket_identity_;
    std::vector<std::string> commands_;
    GroupChanges group_;
};

}  // namespace castport::link
