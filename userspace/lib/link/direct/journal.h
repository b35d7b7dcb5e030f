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

// What we have changed, on disk before we change it. An orderly end and the recovery from a crash
// undo it with the same code.
class Journal {
public:
    // Locks the folder, and undoes what an earlier holder left. Fails with EBUSY while one lives.
    static Result<Journal> open(const std::string& runtime_folder,
                                std::chrono::milliseconds reply_limit);
    Journal(Journal&&) noexcept = default;
    Journal& operator=(Journal&&) = delete;
    ~Journal();

    // A connection whose files are cleared with the journal.
    Result<Supplicant> connect(const std::string& socket) const;

    // The socket that the commands go to. They are dropped if wpa_supplicant restarts.
    void note_supplicant(const std::string& socket);
    Result<> note_undo(const std::string& command);
    // From here, new group interfaces are ours; so are stored groups that `kept` does not list.
    Result<> note_forming(const std::optional<std::vector<int>>& kept);
    // Formation is over: only this interface is ours, and its key leaves wpa_supplicant's list.
    Result<> note_group(const Group& group);
    Result<> note_address(const Addresses& addresses);
    Result<> note_process(pid_t pid);

    // Whether this is the interface of the group that is forming.
    bool is_forming(const Netdev& netdev) const;

    // Undoes all but the commands.
    void undo_group();

private:
    struct GroupChanges {
        std::optional<unsigned> newest_netdev;  // before forming began
        std::optional<std::vector<int>> kept;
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
