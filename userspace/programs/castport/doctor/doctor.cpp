// SPDX-License-Identifier: MIT
#include <castport/driver_check.h>

#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/configuration.h"

namespace castport::doctor {
namespace {

using Run = std::function<Finding()>;

// Skips a check if the configuration does not use the feature that it checks.
struct SkipUnless {
    bool needed;
    const char* otherwise;

    Run operator()(const Run& run) const {
        return needed ? run : [why = otherwise] { return ok(std::string("not needed: ") + why); };
    }
};

std::string setting(const HostOptions& host, const char* name) {
    const auto found = host.settings.find(name);
    return found != host.settings.end() ? found->second : "auto";
}

}  // namespace

std::vector<Check> checks(const std::string& config_path) {
    const Configuration read = read_configuration(config_path);
    const HostOptions& host = read.config.host;
    const connection::LinkConfig& link = read.config.link;
    const std::string audio = setting(host, "audio");

    const SkipUnless with_module{host.source == "kms", "the source is not kms"};
    const SkipUnless with_direct{link.use_direct, "Wi-Fi Direct is turned off"};
    const SkipUnless with_network{link.use_network, "the same network is turned off"};
    const SkipUnless with_card{audio == "auto" || audio == "loopback",
                               "the sound comes from elsewhere"};
    const auto ask_driver = [&](const char* name) -> Run {
        return [host, name] { return check_with_driver(host, name); };
    };
    return {
        {"config", [finding = read.finding] { return finding; }},
        {"module", with_module([node = host.node] { return check_module(node); })},
        {"permissions", with_module([node = host.node] { return check_permissions(node); })},
        {"daemon", check_daemon},
        {"desktop", with_module(check_desktop)},
        {"radio", with_direct(check_radio)},
        {"rfkill", with_direct(check_rfkill)},
        {"supplicant", with_direct([link] { return check_supplicant(link.direct); })},
        {"dhcp", with_direct([link] { return check_group_dhcp(link.direct); })},
        {"avahi", with_network(check_avahi)},
        {"firewall", [values = read.config.values] { return check_firewall(values); }},
        {"reverse-path", with_direct(check_reverse_path)},
        {"encoder", ask_driver(CASTPORT_CHECK_ENCODER)},
        {"aac", ask_driver(CASTPORT_CHECK_AAC)},
        {"loopback", with_card(check_loopback)},
        {.name = "encode", .run = ask_driver(CASTPORT_CHECK_ENCODE), .slow = true},
    };
}

Finding from_message(Status status, const std::string& message, std::string fallback_remedy) {
    const size_t cut = message.find("; ");
    if (cut == std::string::npos)
        return {status, message, std::move(fallback_remedy)};
    return {status, message.substr(0, cut), message.substr(cut + 2)};
}

}  // namespace castport::doctor
