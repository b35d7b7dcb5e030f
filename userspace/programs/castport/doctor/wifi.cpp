// SPDX-License-Identifier: MIT
// Checks of the Wi-Fi radio and of the Wi-Fi service.
#include <fmt/format.h>
#include <glib.h>
#include <unistd.h>

#include <algorithm>

#include "userspace/lib/base/path.h"
#include "userspace/lib/link/direct/direct.h"
#include "userspace/lib/link/direct/p2p_device.h"
#include "userspace/lib/link/direct/supplicant.h"
#include "userspace/lib/link/iwd/iwd.h"
#include "userspace/lib/link/nl80211.h"
#include "userspace/lib/link/wifi_service.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"

namespace castport::doctor {
namespace {

constexpr const char* kOtherAdapter =
    "add an adapter for which `iw list` shows P2P-client and P2P-GO, or use a TV on the same "
    "network";

// Returns nothing if wpa_supplicant does not answer on this socket.
std::optional<Finding> examine_socket(const std::string& path) {
    const std::string interface = path.substr(path.rfind('/') + 1);
    // wpa_supplicant must be able to reach our socket, and as a service it may have a private /tmp.
    const char* folder = access("/run", W_OK) == 0 ? "/run" : g_get_tmp_dir();
    auto control = link::Supplicant::open(path, folder, std::chrono::seconds(10));
    if (!control && access(path.c_str(), W_OK) < 0)
        return needs_root("talk to wpa_supplicant");
    const auto ask = [&](std::string_view command) { return control->ask(command).value_or(""); };
    const std::string status = control ? ask("STATUS") : "";
    if (status.empty())
        return std::nullopt;
    if (ask("P2P_PEER FIRST").starts_with("UNKNOWN"))
        return failure("wpa_supplicant was built without Wi-Fi Direct",
                       "install one built with CONFIG_P2P and CONFIG_WIFI_DISPLAY");
    if (ask("GET wifi_display").starts_with("FAIL"))
        return failure("wpa_supplicant was built without Wi-Fi Display",
                       "install one built with CONFIG_WIFI_DISPLAY");
    if (ask("GET p2p_disabled").starts_with("1"))
        return failure("Wi-Fi Direct is turned off on " + interface,
                       "remove p2p_disabled=1 from wpa_supplicant's configuration");
    if (status.find("p2p_device_address=") == std::string::npos)
        return failure("wpa_supplicant offers no Wi-Fi Direct on " + interface,
                       "start it with -D nl80211, on a radio that has Wi-Fi Direct");
    return ok("wpa_supplicant has Wi-Fi Direct and Wi-Fi Display on " + interface +
              ", by its control socket");
}

// Returns nothing if wpa_supplicant offers no radio on D-Bus.
std::optional<Finding> examine_bus(const link::DirectConfig& config) {
    const auto radio = link::find_bus_radio(config, {.reply_limit = std::chrono::seconds(10)});
    if (!radio && radio.error().code == EACCES)
        return needs_root("talk to wpa_supplicant");
    if (!radio)
        return from_message(Status::Failure, radio.error().message, "restart wpa_supplicant");
    if (radio->empty())
        return std::nullopt;
    return ok(fmt::format("wpa_supplicant has Wi-Fi Direct on {}, by D-Bus", *radio));
}

Finding examine_iwd(const link::DirectConfig& config) {
    const auto iwd = link::inspect_iwd(config);
    if (!iwd && iwd.error().code == EACCES)
        return needs_root("talk to iwd");
    const auto radio = iwd.and_then([&](const link::IwdState& state) {
        return link::choose_iwd_radio(state, config.interface);
    });
    if (!radio)
        return from_message(Status::Failure, radio.error().message, "restart iwd");
    return ok(fmt::format("iwd {} has Wi-Fi Direct on {}", iwd->version, radio->interface));
}

}  // namespace

Finding check_radio() {
    const auto radios = link::list_radios();
    if (!radios)
        return warning("not checked: " + radios.error().message, "look for P2P in `iw list`");
    for (const link::Wiphy& radio : *radios) {
        if (radio.p2p_client && radio.p2p_owner)
            return ok(radio.name + " has Wi-Fi Direct, as client and as group owner");
    }
    for (const link::Wiphy& radio : *radios) {
        if (radio.p2p_client || radio.p2p_owner)
            return warning(fmt::format("{} has Wi-Fi Direct only as {}", radio.name,
                                       radio.p2p_client ? "client" : "group owner"),
                           fmt::format("set go-intent to {}, or {}", radio.p2p_client ? 0 : 15,
                                       kOtherAdapter));
    }
    if (!radios->empty())
        return failure(radios->front().name + " has no Wi-Fi Direct", kOtherAdapter);
    if (!glob_paths("/sys/class/net/*/wireless").empty())
        return failure("the Wi-Fi driver has only the old wireless extensions", kOtherAdapter);
    return failure("there is no Wi-Fi radio", kOtherAdapter);
}

Finding check_rfkill() {
    Finding worst = ok("no Wi-Fi radio is switched off");
    bool any_on = false;
    for (const std::string& folder : glob_paths("/sys/class/rfkill/*")) {
        if (read_value(folder + "/type") != "wlan")
            continue;
        const std::string name = read_value(folder + "/name");
        if (read_value(folder + "/hard") == "1")
            worst = failure(name + " is switched off in hardware",
                            "turn Wi-Fi on with its switch or key, or in the firmware's setup");
        else if (read_value(folder + "/soft") == "1")
            worst = failure(name + " is switched off", "run `sudo rfkill unblock wlan`");
        else
            any_on = true;
    }
    if (any_on && worst.status == Status::Failure)
        worst.status = Status::Warning;
    return worst;
}

Finding check_supplicant(const link::DirectConfig& config) {
    if (link::choose_wifi_service(config) == link::WifiService::Iwd)
        return examine_iwd(config);
    const std::string& folder = config.control_folder;
    if (!is_running("wpa_supplicant")) {
        if (is_running("iwd"))
            return failure("iwd runs the Wi-Fi, but Castport cannot reach it on the system bus",
                           "restart iwd, and use a build of Castport that has D-Bus");
        if (find_program("wpa_supplicant").empty())
            return failure("wpa_supplicant is not installed, and iwd is not running",
                           "install wpasupplicant, or start iwd");
        if (glob_paths(folder + "/*").empty())
            return failure("wpa_supplicant is not running",
                           "run `sudo systemctl start wpa_supplicant`");
    }
    if (exists(folder) && access(folder.c_str(), R_OK | X_OK) < 0)
        return needs_root("talk to wpa_supplicant");

    std::vector<Finding> findings;
    const std::string sockets = folder + "/" + (config.interface.empty() ? "*" : config.interface);
    const std::vector<std::string> paths = glob_paths(sockets);
    for (const std::string& path : paths) {
        if (const auto finding = examine_socket(path))
            findings.push_back(*finding);
    }
    // A connection uses D-Bus only if no socket answers.
    if (const auto on_bus = findings.empty() ? examine_bus(config) : std::nullopt)
        return *on_bus;
    if (findings.empty() && !paths.empty())
        return failure("wpa_supplicant does not answer on " + paths.front(),
                       "restart wpa_supplicant");
    if (findings.empty())
        return failure(
            "wpa_supplicant has no control socket " + sockets + ", and no radio on D-Bus",
            "give it a Wi-Fi interface, and start it with -u or -O " + folder);
    // One interface that works is enough.
    return *std::ranges::min_element(findings, {}, &Finding::status);
}

Finding check_group_dhcp(const link::DirectConfig& config) {
    if (link::choose_wifi_service(config) != link::WifiService::Iwd)
        return check_dhcp();
    const auto iwd = link::inspect_iwd(config);
    if (!iwd && iwd.error().code == EACCES)
        return needs_root("talk to iwd");
    if (const auto usable = iwd.and_then(link::check_iwd_settings); !usable)
        return from_message(Status::Failure, usable.error().message, "restart iwd");
    return ok("iwd is the DHCP client and server");
}

}  // namespace castport::doctor
