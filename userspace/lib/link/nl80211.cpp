// SPDX-License-Identifier: MIT
#include "userspace/lib/link/nl80211.h"

#include <linux/nl80211.h>
#include <net/if.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#include <algorithm>
#include <array>
#include <functional>
#include <memory>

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

// `fill` adds the request's attributes and returns libnl's status. Fails with ENOENT where there is
// no nl80211.
Result<> exchange(nl80211_commands command, int flags, const std::function<int(nl_msg*)>& fill,
                  Reader reader) {
    const auto failure = [](int status) {
        return fail(std::string("cannot ask the kernel about Wi-Fi: ") + nl_geterror(status),
                    status == -NLE_OBJ_NOTFOUND ? ENOENT : EIO);
    };
    const std::unique_ptr<nl_sock, decltype(&nl_socket_free)> socket(nl_socket_alloc(),
                                                                     nl_socket_free);
    const std::unique_ptr<nl_msg, decltype(&nlmsg_free)> request(nlmsg_alloc(), nlmsg_free);
    if (!socket || !request)
        return failure(-NLE_NOMEM);
    if (const int status = genl_connect(socket.get()); status < 0)
        return failure(status);
    const int family = genl_ctrl_resolve(socket.get(), NL80211_GENL_NAME);
    if (family < 0)
        return failure(family);

    genlmsg_put(request.get(), NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, flags, command, 0);
    nl_socket_modify_cb(socket.get(), NL_CB_VALID, NL_CB_CUSTOM, read_reply, &reader);
    int status = fill(request.get());
    if (status >= 0)
        status = nl_send_auto(socket.get(), request.get());
    if (status >= 0)
        status = nl_recvmsgs_default(socket.get());
    return status < 0 ? failure(status) : Result<>();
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

}  // namespace

Result<std::vector<Wiphy>> list_radios() {
    std::vector<Wiphy> radios;
    // A modern radio's description does not fit into one message.
    const auto split = [](nl_msg* request) {
        return nla_put_flag(request, NL80211_ATTR_SPLIT_WIPHY_DUMP);
    };
    const auto dumped = dump(NL80211_CMD_GET_WIPHY, split, [&](const Attributes& attributes) {
        const nlattr* name = attributes[NL80211_ATTR_WIPHY_NAME];
        const nlattr* types = attributes[NL80211_ATTR_SUPPORTED_IFTYPES];
        if (name != nullptr && types != nullptr)
            radios.push_back({.name = nla_get_string(name),
                              .p2p_client = has_nested(types, NL80211_IFTYPE_P2P_CLIENT),
                              .p2p_owner = has_nested(types, NL80211_IFTYPE_P2P_GO)});
    });
    if (!dumped && dumped.error().code != ENOENT)
        return fail(dumped.error());
    std::ranges::sort(radios, {}, &Wiphy::name);
    return radios;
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
    const auto fill = [&](nl_msg* request) {
        return nla_put_u32(request, NL80211_ATTR_IFINDEX, if_nametoindex(interface.c_str()));
    };
    int frequency_mhz = 0;
    std::ignore = exchange(NL80211_CMD_GET_INTERFACE, 0, fill, [&](const Attributes& attributes) {
        if (const nlattr* frequency = attributes[NL80211_ATTR_WIPHY_FREQ])
            frequency_mhz = int(nla_get_u32(frequency));
    });
    return frequency_mhz;
}

std::optional<Station> read_station(const std::string& interface) {
    const unsigned index = if_nametoindex(interface.c_str());
    if (index == 0)
        return std::nullopt;
    const auto on_interface = [&](nl_msg* request) {
        return nla_put_u32(request, NL80211_ATTR_IFINDEX, index);
    };
    std::vector<Station> stations;
    const auto dumped =
        dump(NL80211_CMD_GET_STATION, on_interface, [&](const Attributes& attributes) {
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

}  // namespace castport::link
