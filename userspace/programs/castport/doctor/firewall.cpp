// SPDX-License-Identifier: MIT
// The check of the firewall, for each link that the next session may have.
#include "userspace/lib/link/firewall/firewall.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/route.h"
#include "userspace/lib/link/wifi_service.h"
#include "userspace/lib/session/config.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"
#include "wfd/mice.h"

namespace castport::doctor {
namespace {

using link::firewall::Flow;
using link::firewall::Path;
using link::firewall::Purpose;

// The flows that both transports have. A port of 0 differs in each session, and cannot be checked.
std::vector<Flow> session_flows(const settings::Values& values) {
    const auto rtp = static_cast<uint16_t>(values.integer("session.rtp-port"));
    std::vector<Flow> flows{
        {Purpose::Rtsp, static_cast<uint16_t>(values.integer("link.rtsp-port"))},
        {Purpose::Rtp, rtp},
        {Purpose::Rtcp, static_cast<uint16_t>(rtp != 0 ? rtp + 1 : 0)}};
    if (values.boolean("session.input"))
        flows.push_back(
            {Purpose::Input, static_cast<uint16_t>(values.integer("session.input-port"))});
    std::erase_if(flows, [](const Flow& flow) { return flow.port == 0; });
    return flows;
}

std::string first_radio_interface() {
    for (const std::filesystem::path path : glob_paths("/sys/class/net/*/phy80211")) {
        if (std::string name = path.parent_path().filename(); name.find("p2p-") == name.npos)
            return name;
    }
    return "wlan0";
}

std::optional<Path> group_path(const link::DirectConfig& config, std::vector<Flow> flows) {
    const auto addresses = link::pick_owner_addresses();
    if (!addresses)
        return std::nullopt;
    const std::string radio = config.interface.empty() ? first_radio_interface() : config.interface;
    Path path{.unnumbered = true,
              .ours = addresses->ours,
              .theirs = addresses->theirs,
              .flows = std::move(flows)};
    if (link::choose_wifi_service(config) == link::WifiService::Iwd) {
        // iwd is always the group's client, and a DHCP client's packets pass by the firewall.
        const std::string number = read_value("/sys/class/net/" + radio + "/phy80211/index");
        path.interface = fmt::format("wlan{}-p2p-cl", number.empty() ? "0" : number);
    } else {
        // wpa_supplicant takes the radio's name from "p2p-dev-NAME", which is cut to fit.
        path.interface = fmt::format("p2p-{}-", radio.substr(0, IFNAMSIZ - sizeof "p2p-dev-"));
        path.flows.insert(path.flows.begin(), link::firewall::kDhcpFlow);
    }
    return path;
}

// A sink on the same network is likely to be a neighbour on the interface of the main table's first
// default route that is not a tunnel.
std::optional<Path> lan_path(std::vector<Flow> flows) {
    flows.insert(flows.begin(), {Purpose::Signalling, wfd::mice::kPort});
    const Fd any(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    const std::string routes = read_value("/proc/net/route");
    for (const std::string_view line : split(routes, "\n")) {
        const auto columns = split(line, "\t");
        ifreq request{};
        if (columns.size() < 2 || columns[1] != "00000000" ||
            columns[0].copy(request.ifr_name, IFNAMSIZ - 1) == 0 ||
            ioctl(any.get(), SIOCGIFFLAGS, &request) < 0 ||
            (request.ifr_flags & IFF_POINTOPOINT) != 0)
            continue;
        const in_addr ours = link::address_of(request.ifr_name);
        if (ours.s_addr == INADDR_ANY)
            continue;
        // The middle two of our four addresses are hosts in any subnet.
        const uint32_t address = ntohl(ours.s_addr);
        const uint32_t neighbour = (address & ~3U) | (address % 4 == 2 ? 1U : 2U);
        return Path{.interface = std::string(columns[0]),
                    .ours = ours,
                    .theirs = {htonl(neighbour)},
                    .flows = std::move(flows)};
    }
    return std::nullopt;
}

void merge(Finding& all, const Finding& one) {
    const std::string separator = all.status == Status::Ok ? "" : ", and ";
    all.status = std::max(all.status, one.status);
    all.detail += separator + one.detail;
    if (all.remedy.find(one.remedy) == std::string::npos)
        all.remedy += separator + one.remedy;
}

}  // namespace

Finding check_firewall(const settings::Values& values) {
    const connection::LinkConfig config = connection::make_link_config(values);
    if (config.direct.rtsp_port == 0)
        return warning("not checked: rtsp-port is 0, so each session has another port",
                       "set a fixed one if there is a firewall");
    if (geteuid() != 0)
        return needs_root("read the firewall's rules");
    const std::vector<Flow> flows = session_flows(values);
    std::vector<std::string> names;
    names.reserve(flows.size());
    for (const Flow& flow : flows)
        names.push_back(flow.to_string());
    const std::string ports = fmt::format("{}", fmt::join(names, ", "));

    Finding all;
    for (const auto& path : {config.use_direct ? group_path(config.direct, flows) : std::nullopt,
                             config.use_network ? lan_path(flows) : std::nullopt}) {
        if (!path)
            continue;
        const auto obstacles = link::firewall::check(*path);
        if (!obstacles)
            return warning("not checked: " + obstacles.error().message,
                           obstacles.error().code == ENOENT
                               ? "install it"
                               : "see for yourself that no rule blocks " + ports);
        for (const auto& [cause, remedy, essential] : *obstacles)
            merge(all, {essential && path->unnumbered ? Status::Failure : Status::Warning, cause,
                        remedy});
    }
    return all.status != Status::Ok ? all : ok(fmt::format("no rule blocks a session ({})", ports));
}

}  // namespace castport::doctor
