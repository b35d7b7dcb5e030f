// SPDX-License-Identifier: MIT
// The P2P device through wpa_supplicant's D-Bus interface.
#include <fmt/format.h>
#include <ifaddrs.h>
#include <net/if.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/bus_events.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/p2p_device_private.h"
#include "userspace/lib/link/direct/supplicant.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/nl80211.h"

namespace castport::link {
namespace {

// How long wpa_supplicant may scan for an owner before it adds the group's interface.
constexpr std::chrono::seconds kJoinScanLimit{5};

// Where a setting is on the bus: an entry of P2PDeviceConfig, or a property of the interface.
struct BusSetting {
    enum class Type : uint8_t { Text, Flag, Ipv4, DeviceType, InterfaceProperty };
    WpaSetting setting;
    const char* name;
    Type type;
};
constexpr std::array<BusSetting, 10> kBusSettings{{
    {WpaSetting::DeviceName, "DeviceName", BusSetting::Type::Text},
    {WpaSetting::DeviceType, "PrimaryDeviceType", BusSetting::Type::DeviceType},
    {WpaSetting::NoGroupInterface, "NoGroupIface", BusSetting::Type::Flag},
    {WpaSetting::OwnerAddress, "IpAddrGo", BusSetting::Type::Ipv4},
    {WpaSetting::Netmask, "IpAddrMask", BusSetting::Type::Ipv4},
    {WpaSetting::PoolStart, "IpAddrStart", BusSetting::Type::Ipv4},
    {WpaSetting::PoolEnd, "IpAddrEnd", BusSetting::Type::Ipv4},
    {WpaSetting::PersistentReconnect, "PersistentReconnect", BusSetting::Type::Flag},
    {WpaSetting::UpdateConfig, "UpdateConfig", BusSetting::Type::InterfaceProperty},
    {WpaSetting::OwnerMaxInactivity, "P2pGoMaxInactivity", BusSetting::Type::InterfaceProperty},
}};

GVariant* byte_array(std::span<const uint8_t> bytes) {
    return g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, bytes.data(), bytes.size(), 1);
}

GVariant* bytes_from_hex(std::string_view hex) {
    return byte_array(parse_hex(hex).value_or(std::vector<uint8_t>()));
}

// Returns null if the value is malformed.
GVariant* encode_setting(BusSetting::Type type, const std::string& value) {
    if (type == BusSetting::Type::Flag)
        return g_variant_new_boolean(value != "0");
    if (type == BusSetting::Type::Ipv4) {
        const auto address = parse_ipv4(value);
        return address ? byte_array({reinterpret_cast<const uint8_t*>(&*address), sizeof *address})
                       : nullptr;
    }
    if (type != BusSetting::Type::DeviceType)
        return g_variant_new_string(value.c_str());
    // CATEGORY-OUI-SUBCATEGORY
    const auto parts = split(value, "-");
    if (parts.size() != 3 || parts[1].size() != 8 || !parse_hex(parts[1]))
        return nullptr;
    const auto category = parse_number<uint16_t>(parts[0]);
    const auto subcategory = parse_number<uint16_t>(parts[2]);
    return category && subcategory
               ? bytes_from_hex(fmt::format("{:04x}{}{:04x}", *category, parts[1], *subcategory))
               : nullptr;
}

// P2PDeviceConfig leaves out a name or an address that is unset.
std::string decode_setting(BusSetting::Type type, const BusValue& value) {
    std::vector<uint8_t> bytes = value.bytes();
    bytes.resize(8);
    switch (type) {
    case BusSetting::Type::Flag:
        return value.number() == 1 ? "1" : "0";
    case BusSetting::Type::Ipv4:
        return fmt::format("{}.{}.{}.{}", bytes[0], bytes[1], bytes[2], bytes[3]);
    case BusSetting::Type::DeviceType:
        return fmt::format("{}-{}-{}", bytes[0] << 8 | bytes[1],
                           castport::to_hex(std::span(bytes).subspan(2, 4)),
                           bytes[6] << 8 | bytes[7]);
    default:
        return value.text();
    }
}

// Objects in a list are named by a number.
int object_number(const std::string& path) {
    return parse_number<int>(path.substr(path.rfind('/') + 1)).value_or(-1);
}

std::optional<WirelessInterface> separate_device(const std::vector<WirelessInterface>& all,
                                                 const std::string& interface) {
    const auto station = std::ranges::find(all, interface, &WirelessInterface::name);
    return station != all.end() ? find_p2p_device(all, station->wiphy) : std::nullopt;
}

std::string own_p2p_address(const std::vector<WirelessInterface>& all,
                            const std::string& interface) {
    if (const auto device = separate_device(all, interface))
        return device->address;
    const auto station = std::ranges::find(all, interface, &WirelessInterface::name);
    return station != all.end() ? station->address : "";
}

class BusDevice final : public P2pDevice {
public:
    BusDevice(const Id& id, std::unique_ptr<WpaBus> bus,
              const std::vector<WirelessInterface>& interfaces = list_wireless_interfaces())
        : P2pDevice(id),
          bus_(std::move(bus)),
          events_(*bus_, id.path, own_p2p_address(interfaces, id.interface)),
          is_separate_(separate_device(interfaces, id.interface).has_value()) {}

    Result<std::optional<std::string>> get(WpaSetting setting) override {
        if (setting == WpaSetting::Subelements) {
            const auto elements = bus_->get(WpaBus::kRoot, WpaBus::kService, "WFDIEs");
            if (!elements)
                return fail(elements.error().code == EINVAL ? built_without_wifi_display()
                                                            : elements.error());
            return castport::to_hex(elements->bytes());
        }
        const auto place = locate(setting);
        if (!place)
            return fail(place.error());
        const auto value =
            place->type == BusSetting::Type::InterfaceProperty
                ? bus_->get(id().path, WpaBus::kInterface, place->name)
                : bus_->get(id().path, WpaBus::kP2p, "P2PDeviceConfig").map([&](const auto& all) {
                      return all.entry(place->name);
                  });
        if (!value)
            return fail(value.error());
        return decode_setting(place->type, *value);
    }

    Result<> set(WpaSetting setting, const std::string& value) override {
        // This also turns Wi-Fi Display on or off.
        if (setting == WpaSetting::Subelements)
            return bus_->set(WpaBus::kRoot, WpaBus::kService, "WFDIEs", bytes_from_hex(value));
        const auto place = locate(setting);
        if (!place)
            return fail(place.error());
        GVariant* encoded = encode_setting(place->type, value);
        if (encoded == nullptr)
            return fail(wpa_refused(place->name));
        if (place->type == BusSetting::Type::InterfaceProperty)
            return bus_->set(id().path, WpaBus::kInterface, place->name, encoded);
        return bus_->set(id().path, WpaBus::kP2p, "P2PDeviceConfig",
                         g_variant_new_parsed("{%s: %v}", place->name, encoded));
    }

    StationState station() override {
        if (bus_->peek(id().path, WpaBus::kInterface, "State").text() == "completed")
            return {.frequency_mhz = read_bss_frequency(*bus_, id().path)};
        const auto networks = bus_->peek(id().path, WpaBus::kInterface, "Networks").texts();
        return {
            .connecting = std::ranges::any_of(networks, [&](const std::string& network) {
                return bus_->peek(network, "fi.w1.wpa_supplicant1.Network", "Enabled").number() ==
                       1;
            })};
    }

    Result<> find(const Search& search) override {
        if (search.first_mhz > 0)
            return request("Find", g_variant_new_parsed("({'freq': <%i>},)", search.first_mhz));
        return request("Find",
                       g_variant_new_parsed("({'DiscoveryType': <%s>},)",
                                            search.all_channels ? "progressive" : "social"));
    }

    Result<> stop_find() override { return request("StopFind"); }
    Result<> listen() override { return request("Listen", g_variant_new("(i)", 0)); }

    std::optional<Peer> peer(const std::string& address) override {
        const auto reply = bus_->call(peer_path(address), "org.freedesktop.DBus.Properties",
                                      "GetAll", g_variant_new("(s)", "fi.w1.wpa_supplicant1.Peer"));
        if (!reply)
            return std::nullopt;
        const BusValue all = reply->at(0);
        Peer peer{.address = address, .name = all.entry("DeviceName").text()};
        peer.set_capabilities(all.entry("config_method").number().value_or(0),
                              all.entry("groupcapability").number().value_or(0));
        if (const auto level = all.entry("level").number(); level && *level < 0)
            peer.signal_dbm = level;
        peer.display = wfd::find_device_information(all.entry("IEs").bytes());
        return peer;
    }

    Result<> request_provision(const Peer& peer, bool with_pin) override {
        return request(
            "ProvisionDiscoveryRequest",
            g_variant_new("(os)", peer_path(peer.address).c_str(), with_pin ? "display" : "pbc"));
    }

    Result<> pair(const Pair& pair) override {
        g_auto(GVariantDict) options = G_VARIANT_DICT_INIT(nullptr);
        g_variant_dict_insert(&options, "peer", "o", peer_path(pair.peer).c_str());
        g_variant_dict_insert(&options, "persistent", "b", TRUE);
        g_variant_dict_insert(&options, "join", "b", gboolean{pair.join});
        g_variant_dict_insert(&options, "go_intent", "i", pair.go_intent);
        g_variant_dict_insert(&options, "wps_method", "s", pair.pin.empty() ? "pbc" : "keypad");
        if (!pair.pin.empty())
            g_variant_dict_insert(&options, "pin", "s", pair.pin.c_str());
        if (pair.frequency_mhz > 0)
            g_variant_dict_insert(&options, "frequency", "i", pair.frequency_mhz);
        auto sent = request("Connect", g_variant_new("(@a{sv})", g_variant_dict_end(&options)));
        if (sent && pair.join)
            join_ = {events_.interfaces_added(), deadline_after(kJoinScanLimit)};
        return sent;
    }

    // Invite takes no frequency. wpa_supplicant still proposes the station's channel.
    Result<> invite(const std::string& peer, const Pairing& pairing,
                    int /*frequency_mhz*/) override {
        const std::vector<uint8_t> ssid(pairing.ssid.begin(), pairing.ssid.end());
        const auto added =
            bus_->call(id().path, WpaBus::kP2p, "AddPersistentGroup",
                       g_variant_new_parsed("({'ssid': %v, 'bssid': <%s>, 'psk': %v, 'mode': <%i>,"
                                            "  'proto': <'RSN'>, 'key_mgmt': <'WPA-PSK'>,"
                                            "  'pairwise': <'CCMP'>, 'auth_alg': <'OPEN'>},)",
                                            byte_array(ssid), pairing.owner_address.c_str(),
                                            bytes_from_hex(pairing.psk), pairing.owner ? 3 : 0));
        if (!added)
            return fail(added.error());
        return request(
            "Invite",
            g_variant_new_parsed("({'peer': <%o>, 'persistent_group_object': <%o>},)",
                                 peer_path(peer).c_str(),
                                 stored_group_path(object_number(added->at(0).text())).c_str()));
    }

    Result<std::vector<int>> stored_groups() override {
        return bus_->get(id().path, WpaBus::kP2p, "PersistentGroups").map([](const auto& paths) {
            std::vector<int> ids;
            for (const std::string& path : paths.texts())
                ids.push_back(object_number(path));
            return ids;
        });
    }

    // Cancel acts on the station's interface, and so misses what a separate P2P device has under
    // way. StopFind ends a negotiation there. A join can be ended only once it has an interface.
    void cancel() override {
        if (const auto join = std::exchange(join_, std::nullopt); join && is_separate_) {
            while (events_.interfaces_added() == join->interfaces_before &&
                   wait_for({fd()}, join->deadline).any() && events_.take()) {
            }
        }
        std::ignore = request("Cancel");
        std::ignore = stop_find();
    }

    void remove_group(const std::string& interface) override {
        const auto found = bus_->call(WpaBus::kRoot, WpaBus::kService, "GetInterface",
                                      g_variant_new("(s)", interface.c_str()));
        const std::string path = found ? found->at(0).text() : "";
        const auto runs_group = [&] {
            const std::string role = bus_->peek(path, WpaBus::kP2p, "Role").text();
            return role == "GO" || role == "client";
        };
        if (found && (interface.starts_with("p2p-") || runs_group()))
            std::ignore = bus_->call(path, WpaBus::kP2p, "Disconnect");
    }

    void remove_stored_group(int group) override {
        std::ignore = request("RemovePersistentGroup",
                              g_variant_new("(o)", stored_group_path(group).c_str()));
        // With update_config=1, a separate P2P device has written the group and our settings into
        // the station's configuration file. The station's own copy has neither.
        if (is_separate_ && bus_->peek(id().path, WpaBus::kInterface, "UpdateConfig").text() == "1")
            std::ignore = bus_->call(id().path, WpaBus::kInterface, "SaveConfig");
    }

    void release() override {
        std::ignore = bus_->call(WpaBus::kRoot, WpaBus::kService, "RemoveInterface",
                                 g_variant_new("(o)", id().path.c_str()));
    }

    int fd() const override { return bus_->fd(); }
    Result<std::optional<WpaEvent>> take_event() override { return events_.take(); }
    Result<> probe() override { return bus_->is_open() ? Result<>() : fail(wpa_has_gone()); }
    bool answers() override {
        return bus_->get(id().path, WpaBus::kInterface, "State").has_value();
    }

private:
    struct Join {
        int interfaces_before;
        Deadline deadline;
    };

    Result<BusSetting> locate(WpaSetting setting) const {
        const auto* found = std::ranges::find(kBusSettings, setting, &BusSetting::setting);
        // A separate P2P device has its own settings, and no object on the bus.
        if (found == kBusSettings.end() ||
            (found->type == BusSetting::Type::InterfaceProperty && is_separate_))
            return fail(fmt::format("{} cannot be set over D-Bus", name_of(setting)), ENOPROTOOPT);
        return *found;
    }

    Result<> request(const char* method, GVariant* arguments = nullptr) {
        return bus_->call(id().path, WpaBus::kP2p, method, arguments).map([](const BusValue&) {});
    }

    std::string peer_path(std::string address) const {
        std::erase(address, ':');
        return id().path + "/Peers/" + address;
    }

    std::string stored_group_path(int group) const {
        return fmt::format("{}/PersistentGroups/{}", id().path, static_cast<unsigned>(group));
    }

    std::unique_ptr<WpaBus> bus_;
    BusEvents events_;
    bool is_separate_;
    std::optional<Join> join_;
};

struct BusInterface {
    std::string path;
    std::string name;
    bool has_p2p = false;
};

// The interfaces that are in our network namespace, in the order in which they were added.
Result<std::vector<BusInterface>> list_bus_interfaces(WpaBus& bus) {
    const auto paths = bus.get(WpaBus::kRoot, WpaBus::kService, "Interfaces");
    if (!paths)
        return fail(paths.error());
    std::vector<BusInterface> interfaces;
    for (const std::string& path : paths->texts()) {
        const std::string name = bus.peek(path, WpaBus::kInterface, "Ifname").text();
        if (name.starts_with("p2p-") || if_nametoindex(name.c_str()) == 0)
            continue;
        const auto modes =
            bus.peek(path, WpaBus::kInterface, "Capabilities").entry("Modes").texts();
        interfaces.push_back({path, name, std::ranges::count(modes, "p2p") > 0});
    }
    std::ranges::sort(interfaces, {}, [](const auto& entry) { return object_number(entry.path); });
    return interfaces;
}

// wpa_supplicant does Wi-Fi Direct on the first radio that can, and sends its signals from there.
const BusInterface* find_p2p_interface(const std::vector<BusInterface>& interfaces) {
    const auto all = list_wireless_interfaces();
    auto found = std::ranges::find_if(interfaces, [&](const BusInterface& interface) {
        return separate_device(all, interface.name).has_value();
    });
    if (found == interfaces.end())
        found = std::ranges::find_if(interfaces, &BusInterface::has_p2p);
    return found != interfaces.end() ? &*found : nullptr;
}

// Any service that uses a radio keeps its interface up, so an interface that is down is free.
std::string find_idle_radio(const std::string& wanted) {
    const auto radios = list_radios().value_or(std::vector<Wiphy>());
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) < 0)
        return {};
    const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> owner(first, freeifaddrs);
    for (const WirelessInterface& interface : list_wireless_interfaces()) {
        const auto radio = std::ranges::find(radios, interface.wiphy, &Wiphy::index);
        if (!interface.is_station || radio == radios.end() || !radio->p2p_client ||
            (!wanted.empty() && interface.name != wanted))
            continue;
        for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
            if (entry->ifa_name == interface.name && (entry->ifa_flags & IFF_UP) == 0)
                return interface.name;
        }
    }
    return {};
}

// Adds a free radio to a wpa_supplicant that nobody has given one.
Result<P2pDevice::Id> borrow_radio(WpaBus& bus, const std::string& name) {
    return bus
        .call(WpaBus::kRoot, WpaBus::kService, "CreateInterface",
              g_variant_new_parsed("({'Ifname': <%s>, 'Driver': <'nl80211'>},)", name.c_str()))
        .map([&](const BusValue& reply) {
            return P2pDevice::Id{.path = reply.at(0).text(), .interface = name, .borrowed = true};
        });
}

// The path is empty for a free radio that has to be borrowed. The interface is empty too if there
// is no radio.
Result<P2pDevice::Id> choose_bus_interface(WpaBus& bus, const std::string& wanted) {
    const auto interfaces = list_bus_interfaces(bus);
    if (!interfaces)
        return fail(interfaces.error());
    const BusInterface* chosen = find_p2p_interface(*interfaces);
    const auto named = std::ranges::find(*interfaces, wanted, &BusInterface::name);
    if (named != interfaces->end() && !named->has_p2p)
        return fail(radio_lacks_p2p(wanted));
    if (chosen != nullptr && !wanted.empty() && chosen->name != wanted)
        return fail(p2p_is_on_another_radio(wanted, chosen->name));
    if (chosen != nullptr)
        return P2pDevice::Id{.path = chosen->path, .interface = chosen->name};
    const std::string idle = find_idle_radio(wanted);
    if (idle.empty() && wanted.empty() && !interfaces->empty())
        return fail(radio_lacks_p2p(interfaces->front().name));
    return P2pDevice::Id{.interface = idle};
}

}  // namespace

Result<std::unique_ptr<P2pDevice>> open_bus_device(const DirectConfig& config,
                                                   const WpaAccess& access) {
    auto bus = WpaBus::open(access.reply_limit);
    if (!bus)
        return nullptr;
    auto id = choose_bus_interface(*bus, config.interface);
    if (id && id->path.empty() && !id->interface.empty())
        id = borrow_radio(*bus, id->interface);
    if (!id)
        return fail(id.error());
    if (id->path.empty())
        return nullptr;
    id->on_bus = true;
    id->instance = bus->instance();
    const bool off =
        bus->peek(id->path, WpaBus::kInterface, "State").text() == "interface_disabled";
    const bool has_p2p = bool(bus->peek(id->path, WpaBus::kP2p, "P2PDeviceConfig"));
    auto device = std::make_unique<BusDevice>(*id, std::move(bus));
    if (!off && has_p2p)
        return device;
    if (id->borrowed)
        device->release();
    return fail(off ? radio_is_off(id->interface) : radio_lacks_p2p(id->interface));
}

Result<std::string> find_bus_radio(const DirectConfig& config, const WpaAccess& access) {
    const auto bus = WpaBus::open(access.reply_limit);
    if (!bus)
        return "";
    return choose_bus_interface(*bus, config.interface).map([](const P2pDevice::Id& id) {
        return id.interface;
    });
}

std::unique_ptr<P2pDevice> reopen_bus_device(const P2pDevice::Id& id, const WpaAccess& access) {
    auto bus = WpaBus::open(access.reply_limit);
    if (!bus || bus->instance() != id.instance || !g_variant_is_object_path(id.path.c_str()))
        return nullptr;
    return std::make_unique<BusDevice>(id, std::move(bus));
}

}  // namespace castport::link
