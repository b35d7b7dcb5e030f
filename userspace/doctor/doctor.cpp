// SPDX-License-Identifier: MIT
#include <array>

#include "userspace/doctor/checks.h"

namespace castport::doctor {

std::span<const Check> checks() {
    static constexpr auto kChecks = std::to_array<Check>({
        {"module", check_module},
        {"permissions", check_permissions},
        {"daemon", check_daemon},
        {"radio", check_radio},
        {"rfkill", check_rfkill},
        {"supplicant", check_supplicant},
        {"dhcp", check_dhcp},
        {"avahi", check_avahi},
        {"firewall", check_firewall},
        {"reverse-path", check_reverse_path},
        {"encoder", check_encoder},
        {"aac", check_aac},
        {"loopback", check_loopback},
    });
    return kChecks;
}

Finding from_message(Status status, const std::string& message, std::string fallback_remedy) {
    const size_t cut = message.find("; ");
    if (cut == std::string::npos)
        return {status, message, std::move(fallback_remedy)};
    return {status, message.substr(0, cut), message.substr(cut + 2)};
}

}  // namespace castport::doctor
