// SPDX-License-Identifier: MIT
// The P2P device through wpa_supplicant's control sockets.
#include <fmt/format.h>
#include <glib.h>
#include <net/if.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/key_file.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/p2p_device_private.h"
#include "userspace/lib/link/direct/supplicant.h"
#include "userspace/lib/link/nl80211.h"

namespace castport::link {
namespace {

// An owner counts as hidden when its last beacon is this old. That is longer than a scan of every
// channel.
constexpr std::chrono::seconds kHiddenOwnerAge{10};

// If we become the owner, use the widest channel that both ends support.
std::string channel_options(int frequency_mhz) {
    return frequency_mhz > 0 ? fmt::format("freq={} ht40 vht", frequency_mhz) : "ht40 vht";
}

// The result changes when wpa_supplicant restarts.
std::string socket_identity(const std::string& socket) {
    struct stat status {};
    if (stat(socket.c_str(), &status) < 0)
        return {};
    return fmt::format("{} {}.{}", status.st_ino, status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
}

class ControlDevice final : public P2pDevice {
public:
    static Result<std::unique_ptr<P2pDevice>> open(Id id, const WpaAccess& access) {
        auto commands = Supplicant::open(id.path, access.own_folder, access.reply_limit);
        auto events = Supplicant::open(id.path, access.own_folder, access.reply_limit);
        if (!commands || !events)
            return fail(commands ? events.error() : commands.error());
        if (const auto attached = events->execute("ATTACH"); !attached)
            return fail(attached.error());
        return std::make_unique<ControlDevice>(std::move(id), access, std::move(*commands),
                                               std::move(*events));
    }

    ControlDevice(Id id, WpaAccess access, Supplicant commands, Supplicant events)
        : P2pDevice(std::move(id)),
          access_(std::move(access)),
          commands_(std::move(commands)),
          events_(std::move(events)) {}

    Result<std::optional<std::string>> get(WpaSetting setting) override {
        const bool subelements = setting == WpaSetting::Subelements;
        const auto reply = commands_.ask(subelements ? "WFD_SUBELEM_GET all"
                                                     : fmt::format("GET {}", name_of(setting)));
        if (!reply)
            return fail(reply.error());
        if (!subelements)
            return *reply == "FAIL\n" ? std::nullopt : std::optional(*reply);
        if (!parse_hex(*reply))
            return fail(built_without_wifi_display());
        return std::string(trim(*reply));
    }

    Result<> set(WpaSetting setting, const std::string& value) override {
        if (setting == WpaSetting::Subelements)
            return set_subelements(value);
        auto done = commands_.execute(fmt::format("SET {} {}", name_of(setting), value));
        // This is the only command that makes wpa_supplicant rebuild its list of channels.
        if (done && setting == WpaSetting::PassiveChannels)
            commands_.try_execute("P2P_SET disallow_freq ");
        return done;
    }

    StationState station() override {
        auto station = connect(id().interface);
        if (!station)
            return {};
        const std::string status = station->ask("STATUS").value_or("");
        if (reply_value(status, "wpa_state") == "COMPLETED")
            return {.frequency_mhz = parse_number<int>(reply_value(status, "freq")).value_or(0)};
        const std::string networks = station->ask("LIST_NETWORKS").value_or("");
        return {.connecting = std::ranges::any_of(split(networks, "\n"), [](std::string_view line) {
                    return g_ascii_isdigit(line[0]) && line.find("\t[DISABLED]") == line.npos;
                })};
    }

    Result<> find(const Search& search) override {
        if (search.first_mhz > 0)
            return commands_.execute(fmt::format("P2P_FIND freq={}", search.first_mhz));
        return commands_.execute(search.all_channels ? "P2P_FIND type=progressive"
                                                     : "P2P_FIND type=social");
    }

    Result<> stop_find() override { return commands_.execute("P2P_STOP_FIND"); }
    Result<> listen() override { return commands_.execute("P2P_LISTEN"); }

    std::optional<Peer> peer(const std::string& address) override {
        return parse_peer(commands_.ask("P2P_PEER " + address).value_or(""));
    }

    Result<> request_provision(const Peer& peer, bool with_pin) override {
        return commands_.execute(fmt::format("P2P_PROV_DISC {} {}{}", peer.address,
                                             with_pin ? "display" : "pbc",
                                             peer.owns_group ? " join" : ""));
    }

    Result<> pair(const Pair& request) override {
        return commands_.execute(
            fmt::format("P2P_CONNECT {} {} persistent {}", request.peer,
                        request.pin.empty() ? "pbc" : request.pin + " keypad",
                        request.join ? "join"
                                     : fmt::format("go_intent={} {}", request.go_intent,
                                                   channel_options(request.frequency_mhz))));
    }

    Result<> invite(const std::string& peer, const Pairing& pairing, int frequency_mhz) override {
        const auto added = commands_.ask("ADD_NETWORK");
        if (!added)
            return fail(added.error());
        const std::string id = added->substr(0, added->find('\n'));
        const std::array<std::string, 9> fields{
            "disabled 2",  // a persistent group, which is not joined automatically
            "ssid " + to_hex(pairing.ssid),
            "bssid " + pairing.owner_address,
            "psk " + pairing.psk,
            pairing.owner ? "mode 3" : "mode 0",
            "proto RSN",
            "key_mgmt WPA-PSK",
            "pairwise CCMP",
            "auth_alg OPEN",
        };
        for (const std::string& field : fields) {
            if (auto set = commands_.execute(fmt::format("SET_NETWORK {} {}", id, field)); !set)
                return set;
        }
        return commands_.execute(fmt::format("P2P_INVITE persistent={} peer={} {}", id, peer,
                                             channel_options(frequency_mhz)));
    }

    // The group's interface ignores beacons without a P2P element, so we tell it to associate using
    // the last beacon that it accepted.
    bool join_hidden_owner(const std::string& interface, const Peer& owner) override {
        auto group = connect(interface);
        if (!group)
            return false;
        group->try_execute("BSS_EXPIRE_COUNT 1000");
        const std::string heard = group->ask("BSS " + owner.interface_address).value_or("");
        const std::string status = group->ask("STATUS").value_or("");
        const std::string_view state = reply_value(status, "wpa_state");
        if (parse_number<int>(reply_value(heard, "age")).value_or(0) < kHiddenOwnerAge.count() ||
            (state != "SCANNING" && state != "DISCONNECTED"))
            return false;
        // This happens twice: once for WPS, and once more to connect with the key.
        if (group->execute("SELECT_NETWORK 0"))
            group->try_execute("ROAM " + owner.interface_address);
        return true;
    }

    Result<std::vector<int>> stored_groups() override { return commands_.persistent_groups(); }

    void cancel() override { commands_.try_execute("P2P_CANCEL"); }

    void remove_group(const std::string& interface) override {
        if (!interface.starts_with("p2p-")) {
            auto own = connect(interface);
            const std::string status = own ? own->ask("STATUS").value_or("") : "";
            if (!reply_value(status, "ssid").starts_with("DIRECT-"))
                return;
        }
        commands_.try_execute("P2P_GROUP_REMOVE " + interface);
    }

    void remove_stored_group(int id) override {
        commands_.try_execute(fmt::format("REMOVE_NETWORK {}", id));
    }

    int fd() const override { return events_.fd(); }
    Result<std::optional<WpaEvent>> take_event() override { return events_.take_event(); }
    Result<> probe() override { return events_.probe(); }
    bool answers() override { return commands_.ask("PING").has_value(); }

private:
    Result<Supplicant> connect(const std::string& interface) const {
        const std::string& path = id().path;
        return Supplicant::open(path.substr(0, path.rfind('/') + 1) + interface, access_.own_folder,
                                access_.reply_limit);
    }

    Result<> set_subelements(const std::string& hex) {
        if (!hex.empty())
            return commands_.execute("WFD_SUBELEM_SET all " + hex);
        // "all" cannot be empty. Old versions of wpa_supplicant lack subelement 11.
        commands_.try_execute("WFD_SUBELEM_SET 11 ");
        return commands_.execute("WFD_SUBELEM_SET 0 ");
    }

    WpaAccess access_;
    Supplicant commands_;
    Supplicant events_;
};

// Every interface reports the address of wpa_supplicant's one P2P device, whichever radio has that
// device. Returns an interface of that radio if it is not the radio of `interface`.
std::string other_radio_with(const std::string& p2p_address, const std::string& interface) {
    const auto all = list_wireless_interfaces();
    const auto ours = std::ranges::find(all, interface, &WirelessInterface::name);
    const auto device = std::ranges::find(all, p2p_address, &WirelessInterface::address);
    if (ours == all.end() || device == all.end() || ours->wiphy == device->wiphy)
        return {};
    const auto other = std::ranges::find_if(all, [&](const WirelessInterface& candidate) {
        return candidate.wiphy == device->wiphy && candidate.is_station;
    });
    return other != all.end() ? other->name : "another radio";
}

// Returns the control socket of the interface's P2P device. On most radios the P2P device has a
// separate socket.
Result<std::string> find_device_socket(const std::string& folder, const std::string& interface,
                                       const WpaAccess& access) {
    const auto connect = [&](const std::string& path) {
        return Supplicant::open(path, access.own_folder, access.reply_limit);
    };
    auto station = connect(folder + "/" + interface);
    if (!station && station.error().code == EACCES)
        return fail(station.error().message + "; Wi-Fi Direct needs root", EACCES);
    if (!station)
        return fail(fmt::format("wpa_supplicant is not running on {}, or has neither a socket in "
                                "{} nor D-Bus; start wpa_supplicant or iwd",
                                interface, folder),
                    ENODEV);
    const auto status = station->ask("STATUS");
    if (!status && status.error().code == ETIMEDOUT)
        return fail(fmt::format("wpa_supplicant does not answer on its control socket; restart it, "
                                "or start it with -u if SELinux or AppArmor keeps it out of {}",
                                access.own_folder),
                    ETIMEDOUT);
    if (!status)
        return fail(status.error());
    const auto flags = station->ask("DRIVER_FLAGS");
    if (!flags)
        return fail(flags.error());
    // The list of flags starts with their value and a colon.
    const bool incapable =
        flags->find(':') != std::string::npos && flags->find("P2P_CAPABLE") == std::string::npos;
    const std::string address = parse_mac(reply_value(*status, "p2p_device_address"));
    if (incapable || address.empty())
        return fail(radio_lacks_p2p(interface));
    if (const std::string other = other_radio_with(address, interface); !other.empty())
        return fail(p2p_is_on_another_radio(interface, other));
    if (reply_value(*status, "wpa_state") == "INTERFACE_DISABLED")
        return fail(radio_is_off(interface));
    const std::string own = folder + "/" + ("p2p-dev-" + interface).substr(0, IFNAMSIZ - 1);
    return connect(own) ? own : folder + "/" + interface;
}

}  // namespace

Result<std::unique_ptr<P2pDevice>> open_control_device(
    const DirectConfig& config, const WpaAccess& access,
    std::chrono::milliseconds first_reply_limit) {
    std::vector<std::string> candidates;
    for (const Netdev& netdev : list_netdevs()) {
        const std::string socket = config.control_folder + "/" + netdev.name;
        if (config.interface.empty() ? !netdev.name.starts_with("p2p-") &&
                                           g_file_test(socket.c_str(), G_FILE_TEST_EXISTS)
                                     : netdev.name == config.interface)
            candidates.push_back(netdev.name);
    }
    std::optional<Error> error;
    for (const std::string& interface : candidates) {
        const auto socket = find_device_socket(config.control_folder, interface,
                                               {access.own_folder, first_reply_limit});
        if (socket)
            return ControlDevice::open(
                {.path = *socket, .instance = socket_identity(*socket), .interface = interface},
                access);
        // A radio that could do Wi-Fi Direct has the more useful error.
        if (!error || error->code == ENOTSUP)
            error = socket.error();
    }
    return fail(error.value_or(
        Error{fmt::format("wpa_supplicant has no Wi-Fi interface, in {} or on D-Bus; turn Wi-Fi "
                          "on and start wpa_supplicant or iwd",
                          config.control_folder),
              ENODEV}));
}

std::unique_ptr<P2pDevice> reopen_control_device(const P2pDevice::Id& id, const WpaAccess& access) {
    if (socket_identity(id.path) != id.instance)
        return nullptr;
    return ControlDevice::open(id, access).value_or(nullptr);
}

}  // namespace castport::link
