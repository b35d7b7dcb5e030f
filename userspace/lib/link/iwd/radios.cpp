// SPDX-License-Identifier: MIT
#include <fmt/format.h>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/iwd/iwd.h"

namespace castport::link {

Result<IwdRadio> choose_iwd_radio(const IwdState& state, const std::string& interface) {
    Error error{fmt::format("iwd has no Wi-Fi interface{}; 'iwctl device list' lists its radios",
                            interface.empty() ? "" : " '" + printable(interface) + "'"),
                ENODEV};
    for (const IwdRadio& radio : state.radios) {
        if (!interface.empty() && radio.interface != interface)
            continue;
        if (radio.has_p2p_device && radio.powered)
            return radio;
        if (radio.has_p2p_device)
            error = {
                radio.interface + " is switched off; turn Wi-Fi on, or run 'rfkill unblock wifi'",
                ENETDOWN};
        else if (error.code == ENODEV)
            error = {fmt::format("iwd offers no Wi-Fi Direct on {}; use a radio for which 'iw "
                                 "list' shows P2P-device, or use wpa_supplicant instead of iwd",
                                 radio.interface),
                     ENOTSUP};
    }
    return fail(error);
}

// Without this setting, iwd has no DHCP server for a group that it owns. As a client it does
// connect, but it crashes when the group ends, which also drops the Wi-Fi network.
Result<> check_iwd_settings(const IwdState& state) {
    if (state.configures_network)
        return {};
    return fail(
        "iwd needs its own DHCP for Wi-Fi Direct; set EnableNetworkConfiguration=true under "
        "[General] in /etc/iwd/main.conf, and restart iwd",
        ENOTSUP);
}

}  // namespace castport::link
