// SPDX-License-Identifier: MIT
#include "userspace/link/nl80211.h"

#include <linux/nl80211.h>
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
Result<> dump(nl80211_commands command, const std::function<int(nl_msg*)>& fill, Reader reader) {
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

    genlmsg_put(request.get(), NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, NLM_F_DUMP, command, 0);
    nl_socket_modify_cb(socket.get(), NL_CB_VALID, NL_CB_CUSTOM, read_reply, &reader);
    int status = fill(request.get());
    if (status >= 0)
        status = nl_send_auto(socket.get(), request.get());
    if (status >= 0)
        status = nl_recvmsgs_default(socket.get());
    return status < 0 ? failure(status) : Result<>();
}

bool has_nested(const nlattr* list, int type) {
    return nla_find(static_cast<const nlattr*>(nla_data(list)), nla_len(list), type) != nullptr;
}

}  // namespace

Result<std::vector<Radio>> list_radios() {
    std::vector<Radio> radios;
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
    std::ranges::sort(radios, {}, &Radio::name);
    return radios;
}

}  // namespace castport::link
