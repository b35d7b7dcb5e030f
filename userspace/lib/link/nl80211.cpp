// SPDX-License-Identifier: MIT
#include "userspace/lib/link/nl80211.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <linux/nl80211.h>
#include <net/if.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <memory>
#include <span>

#include "userspace/lib/base/wait.h"

namespace castport::link {
namespace {

using Attributes = std::array<nlattr*, NL80211_ATTR_MAX + 1>;
using Reader = std::function<void(const Attributes&)>;

int read_reply(nl_msg* reply, void* reader) {
    Attributes attributes{};
    if (genlmsg_parse(nlmsg_hdr(reply), 0, attributes.data(), NL80211_ATTR_MAX, nullptr) == 0)
        (*static_cast<Reader*>(reader))(attributes);
    return NL_OK;
}

tl::unexpected<Error> netlink_failure(int status) {
    return fail(std::string("cannot ask the kernel about Wi-Fi: ") + nl_geterror(status),
                status == -NLE_OBJ_NOTFOUND ? ENOENT : EIO);
}

// `fill` adds the request's attributes and returns libnl's status. Fails with ENOENT where there is
// no nl80211.
Result<> exchange(nl80211_commands command, int flags, const std::function<int(nl_msg*)>& fill,
                  Reader reader) {
    const std::unique_ptr<nl_sock, decltype(&nl_socket_free)> socket(nl_socket_alloc(),
                                                                     nl_socket_free);
    const std::unique_ptr<nl_msg, decltype(&nlmsg_free)> request(nlmsg_alloc(), nlmsg_free);
    if (!socket || !request)
        return netlink_failure(-NLE_NOMEM);
    if (const int status = genl_connect(socket.get()); status < 0)
        return netlink_failure(status);
    const int family = genl_ctrl_resolve(socket.get(), NL80211_GENL_NAME);
    if (family < 0)
        return netlink_failure(family);

    genlmsg_put(request.get(), NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, flags, command, 0);
    nl_socket_modify_cb(socket.get(), NL_CB_VALID, NL_CB_CUSTOM, read_reply, &reader);
    int status = fill(request.get());
    if (status >= 0)
        status = nl_send_auto(socket.get(), request.get());
    if (status >= 0)
        status = nl_recvmsgs_default(socket.get());
    return status < 0 ? netlink_failure(status) : Result<>();
}

Result<> dump(nl80211_commands command, const std::function<int(nl_msg*)>& fill, Reader reader) {
    return exchange(command, NLM_F_DUMP, fill, std::move(reader));
}

const nlattr* nested(const nlattr* list, int type) {
    return list != nullptr
               ? nla_find(static_cast<const nlattr*>(nla_data(list)), nla_len(list), type)
               : nullptr;
}

bool has_nested(const nlattr* list, int type) {
    return nested(list, type) != nullptr;
}

// 0 where the driver does not give it.
uint32_t nested_number(const nlattr* list, int type) {
    const nlattr* number = nested(list, type);
    return number != nullptr ? nla_get_u32(number) : 0;
}

std::vector<const nlattr*> members_of(const nlattr* list) {
    std::vector<const nlattr*> members;
    if (list == nullptr)
        return members;
    int left = nla_len(list);
    for (const auto* member = static_cast<const nlattr*>(nla_data(list)); nla_ok(member, left);
         member = nla_next(member, &left))
        members.push_back(member);
    return members;
}

// The same test as wpa_supplicant's for its flag P2P_CONCURRENT.
bool combines_station_and_p2p(const nlattr* combination) {
    const auto allows = [&](nl80211_iftype type) {
        return std::ranges::any_of(
            members_of(nested(combination, NL80211_IFACE_COMB_LIMITS)), [&](const nlattr* limit) {
                return has_nested(nested(limit, NL80211_IFACE_LIMIT_TYPES), type);
            });
    };
    return allows(NL80211_IFTYPE_STATION) &&
           (allows(NL80211_IFTYPE_P2P_CLIENT) || allows(NL80211_IFTYPE_P2P_GO));
}

std::function<int(nl_msg*)> on_interface(unsigned index) {
    return [index](nl_msg* request) { return nla_put_u32(request, NL80211_ATTR_IFINDEX, index); };
}

// WPA2 and WPA3 are announced in the RSN element.
bool has_rsn_element(const nlattr* elements) {
    constexpr uint8_t kRsnId = 48;
    if (elements == nullptr)
        return false;
    const std::span bytes(static_cast<const uint8_t*>(nla_data(elements)), nla_len(elements));
    for (size_t at = 0; at + 1 < bytes.size(); at += 2 + bytes[at + 1]) {
        if (bytes[at] == kRsnId)
            return true;
    }
    return false;
}

}  // namespace

Result<std::vector<Wiphy>> list_radios() {
    std::map<uint32_t, Wiphy> by_index;
    // A modern radio's description does not fit into one message.
    const auto split = [](nl_msg* request) {
        return nla_put_flag(request, NL80211_ATTR_SPLIT_WIPHY_DUMP);
    };
    const auto dumped = dump(NL80211_CMD_GET_WIPHY, split, [&](const Attributes& attributes) {
        if (attributes[NL80211_ATTR_WIPHY] == nullptr)
            return;
        const uint32_t index = nla_get_u32(attributes[NL80211_ATTR_WIPHY]);
        Wiphy& radio = by_index[index];
        radio.index = index;
        if (const nlattr* name = attributes[NL80211_ATTR_WIPHY_NAME])
            radio.name = nla_get_string(name);
        const nlattr* types = attributes[NL80211_ATTR_SUPPORTED_IFTYPES];
        radio.p2p_client |= has_nested(types, NL80211_IFTYPE_P2P_CLIENT);
        radio.p2p_owner |= has_nested(types, NL80211_IFTYPE_P2P_GO);
        radio.p2p_beside_station |= std::ranges::any_of(
            members_of(attributes[NL80211_ATTR_INTERFACE_COMBINATIONS]), combines_station_and_p2p);
    });
    if (!dumped && dumped.error().code != ENOENT)
        return fail(dumped.error());
    std::vector<Wiphy> radios;
    radios.reserve(by_index.size());
    for (const auto& [index, radio] : by_index)
        radios.push_back(radio);
    std::ranges::sort(radios, {}, &Wiphy::name);
    return radios;
}

std::vector<WirelessInterface> list_wireless_interfaces() {
    std::vector<WirelessInterface> interfaces;
    const auto read = [&](const Attributes& attributes) {
        const nlattr* name = attributes[NL80211_ATTR_IFNAME];
        const nlattr* address = attributes[NL80211_ATTR_MAC];
        const nlattr* wiphy = attributes[NL80211_ATTR_WIPHY];
        const nlattr* wdev = attributes[NL80211_ATTR_WDEV];
        const nlattr* type = attributes[NL80211_ATTR_IFTYPE];
        if (address == nullptr || wiphy == nullptr || wdev == nullptr || type == nullptr)
            return;
        interfaces.push_back({.name = name != nullptr ? nla_get_string(name) : "",
                              .address = format_mac({static_cast<const uint8_t*>(nla_data(address)),
                                                     static_cast<size_t>(nla_len(address))}),
                              .wiphy = nla_get_u32(wiphy),
                              .wdev = nla_get_u64(wdev),
                              .is_station = nla_get_u32(type) == NL80211_IFTYPE_STATION,
                              .is_p2p_device = nla_get_u32(type) == NL80211_IFTYPE_P2P_DEVICE});
    };
    std::ignore = dump(
        NL80211_CMD_GET_INTERFACE, [](nl_msg*) { return 0; }, read);
    std::ranges::sort(interfaces, {}, &WirelessInterface::wdev);
    return interfaces;
}

std::optional<WirelessInterface> find_p2p_device(std::span<const WirelessInterface> all,
                                                 uint32_t wiphy) {
    const auto device = std::ranges::find_if(all, [&](const WirelessInterface& interface) {
        return interface.is_p2p_device && interface.wiphy == wiphy;
    });
    return device != all.end() ? std::optional(*device) : std::nullopt;
}

std::string format_mac(std::span<const uint8_t> bytes) {
    return bytes.size() == 6 ? fmt::format("{:02x}", fmt::join(bytes, ":")) : "";
}

Result<> disable_power_saving(const std::string& interface) {
    const auto fill = [&](nl_msg* request) {
        const int status =
            nla_put_u32(request, NL80211_ATTR_IFINDEX, if_nametoindex(interface.c_str()));
        return status < 0 ? status
                          : nla_put_u32(request, NL80211_ATTR_PS_STATE, NL80211_PS_DISABLED);
    };
    return exchange(NL80211_CMD_SET_POWER_SAVE, 0, fill, [](const Attributes&) {});
}

int read_frequency_mhz(const std::string& interface) {
    const auto fill = on_interface(if_nametoindex(interface.c_str()));
    int frequency_mhz = 0;
    std::ignore = exchange(NL80211_CMD_GET_INTERFACE, 0, fill, [&](const Attributes& attributes) {
        if (const nlattr* frequency = attributes[NL80211_ATTR_WIPHY_FREQ])
            frequency_mhz = int(nla_get_u32(frequency));
    });
    return frequency_mhz;
}

Result<ScanWatch> ScanWatch::open(uint32_t wiphy) {
    std::shared_ptr<nl_sock> socket(nl_socket_alloc(), nl_socket_free);
    if (!socket)
        return netlink_failure(-NLE_NOMEM);
    int status = genl_connect(socket.get());
    if (status >= 0)
        status =
            genl_ctrl_resolve_grp(socket.get(), NL80211_GENL_NAME, NL80211_MULTICAST_GROUP_SCAN);
    if (status >= 0)
        status = nl_socket_add_membership(socket.get(), status);
    if (status >= 0)
        status = nl_socket_set_nonblocking(socket.get());
    if (status < 0)
        return netlink_failure(status);
    nl_socket_disable_seq_check(socket.get());
    return ScanWatch(std::move(socket), wiphy);
}

int ScanWatch::fd() const {
    return nl_socket_get_fd(socket_.get());
}

std::optional<ScanWatch::Scan> ScanWatch::take() {
    std::optional<Scan> latest;
    Reader reader = [&](const Attributes& attributes) {
        const nlattr* wiphy = attributes[NL80211_ATTR_WIPHY];
        const nlattr* wdev = attributes[NL80211_ATTR_WDEV];
        if (wiphy != nullptr && wdev != nullptr && nla_get_u32(wiphy) == wiphy_)
            latest = {nla_get_u64(wdev),
                      members_of(attributes[NL80211_ATTR_SCAN_FREQUENCIES]).size()};
    };
    const auto read_start = [](nl_msg* message, void* argument) -> int {
        const bool started = genlmsg_hdr(nlmsg_hdr(message))->cmd == NL80211_CMD_TRIGGER_SCAN;
        return started ? read_reply(message, argument) : NL_OK;
    };
    nl_socket_modify_cb(socket_.get(), NL_CB_VALID, NL_CB_CUSTOM, read_start, &reader);
    while (wait_for({fd()}, kImmediately).any() && nl_recvmsgs_default(socket_.get()) >= 0) {
    }
    return latest;
}

Result<> start_passive_scan(uint64_t wdev) {
    const auto fill = [&](nl_msg* request) {
        return nla_put_u64(request, NL80211_ATTR_WDEV, wdev);
    };
    return exchange(NL80211_CMD_TRIGGER_SCAN, 0, fill, [](const Attributes&) {});
}

Result<> abort_scan(uint64_t wdev) {
    const auto fill = [&](nl_msg* request) {
        return nla_put_u64(request, NL80211_ATTR_WDEV, wdev);
    };
    return exchange(NL80211_CMD_ABORT_SCAN, 0, fill, [](const Attributes&) {});
}

std::optional<Station> read_station(const std::string& interface) {
    const unsigned index = if_nametoindex(interface.c_str());
    if (index == 0)
        return std::nullopt;
    std::vector<Station> stations;
    const auto dumped =
        dump(NL80211_CMD_GET_STATION, on_interface(index), [&](const Attributes& attributes) {
            constexpr uint64_t kRateUnit = 100'000;
            const nlattr* info = attributes[NL80211_ATTR_STA_INFO];
            const nlattr* rate = nested(info, NL80211_STA_INFO_TX_BITRATE);
            stations.push_back(
                {.bit_rate = kRateUnit * nested_number(rate, NL80211_RATE_INFO_BITRATE32),
                 .frames = nested_number(info, NL80211_STA_INFO_TX_PACKETS),
                 .retries = nested_number(info, NL80211_STA_INFO_TX_RETRIES),
                 .failed = nested_number(info, NL80211_STA_INFO_TX_FAILED)});
        });
    return dumped && stations.size() == 1 ? std::optional(stations.front()) : std::nullopt;
}

bool is_on_open_wifi(const std::string& interface) {
    bool open = false;
    // The request fails for an interface that is not Wi-Fi. Only the network that the interface has
    // joined has a status.
    std::ignore =
        dump(NL80211_CMD_GET_SCAN, on_interface(if_nametoindex(interface.c_str())),
             [&](const Attributes& attributes) {
                 const nlattr* network = attributes[NL80211_ATTR_BSS];
                 if (has_nested(network, NL80211_BSS_STATUS))
                     open = !has_rsn_element(nested(network, NL80211_BSS_INFORMATION_ELEMENTS));
             });
    return open;
}

}  // namespace castport::link
