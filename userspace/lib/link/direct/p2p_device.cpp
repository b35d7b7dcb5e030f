// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/p2p_device.h"

#include <fmt/format.h>
#include <net/if.h>

#include <algorithm>
#include <array>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/direct/p2p_device_private.h"
#include "userspace/lib/link/log.h"

namespace castport::link {
namespace {

using SettingName = std::pair<WpaSetting, std::string_view>;
constexpr std::array<SettingName, 14> kSettingNames{{
    {WpaSetting::UpdateConfig, "update_config"},
    {WpaSetting::DeviceName, "device_name"},
    {WpaSetting::DeviceType, "device_type"},
    {WpaSetting::WifiDisplay, "wifi_display"},
    {WpaSetting::Subelements, "wfd_subelems"},
    {WpaSetting::NoGroupInterface, "p2p_no_group_iface"},
    {WpaSetting::OwnerMaxInactivity, "p2p_go_max_inactivity"},
    {WpaSetting::PassiveChannels, "p2p_add_cli_chan"},
    {WpaSetting::OwnerAddress, "ip_addr_go"},
    {WpaSetting::Netmask, "ip_addr_mask"},
    {WpaSetting::PoolStart, "ip_addr_start"},
    {WpaSetting::PoolEnd, "ip_addr_end"},
    {WpaSetting::ConfigMethods, "config_methods"},
    {WpaSetting::PersistentReconnect, "persistent_reconnect"},
}};

// A security policy that drops wpa_supplicant's replies gives no error. So D-Bus is tried after
// this fraction of the time that a reply may take.
constexpr int kFirstReplyDivisor = 40;

}  // namespace

std::string_view name_of(WpaSetting setting) {
    return std::ranges::find(kSettingNames, setting, &SettingName::first)->second;
}

std::optional<WpaSetting> find_wpa_setting(std::string_view name) {
    const auto* found = std::ranges::find(kSettingNames, name, &SettingName::second);
    return found != kSettingNames.end() ? std::optional(found->first) : std::nullopt;
}

Result<std::unique_ptr<P2pDevice>> open_p2p_device(const DirectConfig& config,
                                                   const WpaAccess& access) {
    if (!config.interface.empty() &&
        (!is_interface_name(config.interface) || if_nametoindex(config.interface.c_str()) == 0))
        return fail(fmt::format("there is no interface '{}'; 'iw dev' lists the radios",
                                printable(config.interface)),
                    ENODEV);
    const auto first_reply_limit = access.reply_limit / kFirstReplyDivisor;
    auto by_socket = open_control_device(config, access, first_reply_limit);
    const int code = by_socket ? 0 : by_socket.error().code;
    if (code != ENODEV && code != ETIMEDOUT && code != EACCES)
        return by_socket;
    kLog.debug("trying D-Bus, because {}", by_socket.error().message);
    auto by_bus = open_bus_device(config, access);
    const bool bus_works = by_bus && *by_bus;
    // wpa_supplicant may only have been busy. If it has just answered on D-Bus, it no longer is.
    if (code == ETIMEDOUT)
        by_socket =
            open_control_device(config, access, bus_works ? first_reply_limit : access.reply_limit);
    if (by_socket || (code == ETIMEDOUT && !bus_works))
        return by_socket;
    return bus_works || !by_bus ? std::move(by_bus) : std::move(by_socket);
}

std::unique_ptr<P2pDevice> reopen_p2p_device(const P2pDevice::Id& id, const WpaAccess& access) {
    if (id.path.empty())
        return nullptr;
    return id.on_bus ? reopen_bus_device(id, access) : reopen_control_device(id, access);
}

Error radio_lacks_p2p(const std::string& interface) {
    return {fmt::format("{} cannot do Wi-Fi Direct; use a radio for which 'iw list' shows "
                        "P2P-client, with wpa_supplicant's nl80211 driver",
                        interface),
            ENOTSUP};
}

Error radio_is_off(const std::string& interface) {
    return {interface + " is switched off; turn Wi-Fi on, or run 'rfkill unblock wifi'", ENETDOWN};
}

Error p2p_is_on_another_radio(const std::string& interface, const std::string& other) {
    return {fmt::format("wpa_supplicant does Wi-Fi Direct on one radio only, and has chosen {1}, "
                        "not {0}; use {1}, or give {0} a wpa_supplicant of its own",
                        interface, other),
            ENOTSUP};
}

Error built_without_wifi_display() {
    return {
        "wpa_supplicant was built without Wi-Fi Display; install one that has CONFIG_WIFI_DISPLAY",
        ENOTSUP};
}

}  // namespace castport::link
