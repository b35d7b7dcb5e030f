// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/link/direct/direct.h"
#include "userspace/lib/link/direct/message.h"
#include "userspace/lib/link/direct/pairings.h"

namespace castport::link {

// The settings of wpa_supplicant that we change. Values are spelled as in its configuration file.
enum class WpaSetting : uint8_t {
    UpdateConfig,
    DeviceName,
    DeviceType,
    WifiDisplay,
    Subelements,  // all of the Wi-Fi Display subelements, in hexadecimal
    NoGroupInterface,
    OwnerMaxInactivity,
    PassiveChannels,
    OwnerAddress,
    Netmask,
    PoolStart,
    PoolEnd,
    ConfigMethods,
    PersistentReconnect,
};
std::string_view name_of(WpaSetting setting);
std::optional<WpaSetting> find_wpa_setting(std::string_view name);

// wpa_supplicant's P2P device on one radio, reached by a control socket or by D-Bus. A request that
// wpa_supplicant refuses fails with EINVAL, or with EBUSY if it cannot use the channel.
class P2pDevice {
public:
    // Lets another process find the same device.
    struct Id {
        bool on_bus = false;
        std::string path;       // of the control socket, or of the D-Bus object
        std::string instance;   // changes when wpa_supplicant restarts
        std::string interface;  // the radio's station interface
        bool borrowed = false;  // wpa_supplicant has this interface only because we added it
    };

    struct Search {
        bool all_channels = false;  // otherwise only the three social channels
        int first_mhz = 0;          // a channel to try before the social channels
    };

    struct Pair {
        std::string peer;
        std::string pin;  // empty for push-button pairing
        bool join = false;
        int go_intent = 0;
        int frequency_mhz = 0;  // 0 allows any channel
    };

    struct StationState {
        int frequency_mhz = 0;    // 0 unless the station is on a network
        bool connecting = false;  // it is looking for a network, or joining one
    };

    virtual ~P2pDevice() = default;

    const Id& id() const { return id_; }

    // Returns nothing if the old value cannot be read. Fails with ENOPROTOOPT if this interface to
    // wpa_supplicant cannot change the setting.
    virtual Result<std::optional<std::string>> get(WpaSetting setting) = 0;
    virtual Result<> set(WpaSetting setting, const std::string& value) = 0;
    virtual StationState station() = 0;

    virtual Result<> find(const Search& search) = 0;
    virtual Result<> stop_find() = 0;
    virtual Result<> listen() = 0;
    virtual std::optional<Peer> peer(const std::string& address) = 0;

    virtual Result<> request_provision(const Peer& peer, bool with_pin) = 0;
    // Forms a persistent group, or joins the peer's group.
    virtual Result<> pair(const Pair& request) = 0;
    // Stores the pairing's group and invites the peer to it. A frequency of 0 allows any channel.
    virtual Result<> invite(const std::string& peer, const Pairing& pairing, int frequency_mhz) = 0;
    // Makes a forming group associate with an owner that has dropped its P2P element. Returns
    // whether the owner has done so.
    virtual bool join_hidden_owner(const std::string& /*interface*/, const Peer& /*owner*/) {
        return false;
    }
    virtual Result<std::vector<int>> stored_groups() = 0;

    // These clean up, so a failure is only logged.
    virtual void cancel() = 0;
    // Leaves a station's interface alone unless a group runs on it.
    virtual void remove_group(const std::string& interface) = 0;
    virtual void remove_stored_group(int id) = 0;
    // Takes a borrowed interface away from wpa_supplicant.
    virtual void release() {}

    // Readable when take_event() may have work.
    virtual int fd() const = 0;
    // Does not wait for an event. Fails once wpa_supplicant has gone.
    virtual Result<std::optional<WpaEvent>> take_event() = 0;
    // Call this every second or so. It does not block, and fails once wpa_supplicant has gone.
    virtual Result<> probe() = 0;
    // Whether wpa_supplicant still answers on this connection.
    virtual bool answers() = 0;

protected:
    explicit P2pDevice(Id id) : id_(std::move(id)) {}

private:
    Id id_;
};

// What a connection to wpa_supplicant needs, whichever kind it is.
struct WpaAccess {
    std::string own_folder;  // for our ends of control sockets
    std::chrono::milliseconds reply_limit;
};

// Finds the radio that has wpa_supplicant's P2P device. A control socket is preferred, because it
// can do more than D-Bus.
Result<std::unique_ptr<P2pDevice>> open_p2p_device(const DirectConfig& config,
                                                   const WpaAccess& access);
// The interface that open_p2p_device() would use over D-Bus, or an empty string. Changes nothing.
Result<std::string> find_bus_radio(const DirectConfig& config, const WpaAccess& access);
// Returns null if wpa_supplicant has stopped or restarted.
std::unique_ptr<P2pDevice> reopen_p2p_device(const P2pDevice::Id& id, const WpaAccess& access);

}  // namespace castport::link
