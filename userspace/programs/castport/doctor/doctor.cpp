// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/settings.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/configuration.h"

namespace castport::doctor {
namespace {

using Run = std::function<Finding()>;

// Passes a check over where the configuration has no use for what it looks at.
struct Need {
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
    const std::string encoder = setting(host, "encoder");
    const std::string audio = setting(host, "audio");

    const Need with_module{host.source == "kms", "the source is not kms"};
    const Need with_direct{link.use_direct, "Wi-Fi Direct is turned off"};
    const Need with_network{link.use_network, "the same network is turned off"};
    const Need with_our_driver{driver::is_default(host.driver), "another driver does the encoding"};
    const Need with_card{audio == "auto" || audio == "loopback", "the sound comes from elsewhere"};
    return {
        {"config", [finding = read.finding] { return finding; }},
        {"module", with_module([node = host.node] { return check_module(node); })},
        {"permissions", with_module([node = host.node] { return check_permissions(node); })},
        {"daemon", check_daemon},
        {"desktop", with_module(check_desktop)},
        {"radio", with_direct(check_radio)},
        {"rfkill", with_direct(check_rfkill)},
        {"supplicant", with_direct([link] { return check_supplicant(link.direct); })},
        {"dhcp", with_direct(check_dhcp)},
        {"avahi", with_network(check_avahi)},
        {"firewall", [link] { return check_firewall(link); }},
        {"reverse-path", with_direct(check_reverse_path)},
        {"encoder", with_our_driver([encoder] { return check_encoder(encoder); })},
        {"aac", with_our_driver(check_aac)},
        {"loopback", with_card(check_loopback)},
        {.name = "encode", .run = [encoder] { return check_encoding(encoder); }, .slow = true},
    };
}

Finding from_message(Status status, const std::string& message, std::string fallback_remedy) {
    const size_t cut = message.find("; ");
    if (cut == std::string::npos)
        return {status, message, std::move(fallback_remedy)};
    return {status, message.substr(0, cut), message.substr(cut + 2)};
}

}  // namespace castport::doctor
