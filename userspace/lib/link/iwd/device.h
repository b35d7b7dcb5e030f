// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "userspace/lib/link/iwd/bus.h"
#include "userspace/lib/link/p2p.h"

namespace castport::link::iwd {

struct Peer {
    std::string path;
    std::string address;  // its P2P device address
    std::string name;     // untrusted
    // iwd hides a display that is busy, so this is false for a busy sink.
    bool is_sink = false;
    // Whether the peer owns a group whose interface has an address of its own.
    bool has_group_address = false;
    std::optional<int> signal_dbm;
};

// Exclusive use of one of iwd's P2P devices, as a Wi-Fi Display source. The destructor undoes every
// change. If we crash, iwd ends the discovery and the group by itself, and recover() restores the
// device's properties from a journal.
class Device {
public:
    static Result<std::unique_ptr<Device>> claim(const DirectConfig& config, uint16_t rtsp_port);
    static Result<> recover(const DirectConfig& config);
    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;
    ~Device();

    Bus& bus() { return *bus_; }
    const IwdState& state() const { return state_; }
    const IwdRadio& radio() const { return radio_; }
    // A time limit, multiplied by DirectConfig::timeout_factor.
    std::chrono::seconds limit(std::chrono::seconds base) const;

    // Returns no events at the deadline, or when `wake_fd` is readable. Fails once `cancel` is
    // readable or iwd has stopped.
    Result<Bus::Events> wait(Deadline deadline, int cancel, int wake_fd = -1);

    // Reports the peers whenever they may have changed, until the deadline or until `seen` returns
    // false.
    Result<> search(Deadline deadline, int cancel, const std::function<bool(const Peer&)>& seen);

    // Fails if the radio has been switched off or removed.
    Result<> check_radio() const;
    // Makes the destructor say goodbye to this peer.
    void set_connected(const Peer& peer) { connected_ = peer.path; }

private:
    Device(DirectConfig config, FolderLock lock, std::unique_ptr<Bus> bus);
    Result<> configure(uint16_t rtsp_port);
    Result<std::vector<Peer>> peers() const;

    DirectConfig config_;
    FolderLock lock_;
    std::unique_ptr<Bus> bus_;
    IwdState state_;
    IwdRadio radio_;
    bool registered_ = false;
    bool discovering_ = false;
    Deadline peers_fresh_from_;
    std::string connected_;
};

}  // namespace castport::link::iwd
