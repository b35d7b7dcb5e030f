// SPDX-License-Identifier: MIT
// Checks of addresses, discovery and routing.
#include <algorithm>

#include "userspace/lib/base/path.h"
#include "userspace/lib/link/direct/dhcp.h"
#include "userspace/lib/link/network/mdns.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"

namespace castport::doctor {

Finding check_dhcp() {
    const bool server = !find_program("dnsmasq").empty();
    const bool client = !link::find_dhcp_client("").empty();
    if (!server && !client)
        return failure("dnsmasq and udhcpc are missing", "install dnsmasq-base and udhcpc");
    if (!server)
        return failure("dnsmasq is missing, which gives a TV its address", "install dnsmasq-base");
    if (!client)
        return failure("udhcpc is missing, which gets an address from a TV", "install udhcpc");
    return ok("dnsmasq and " + link::find_dhcp_client("").front() + " are installed");
}

Finding check_avahi() {
    if (const auto reached = link::mdns::probe(); !reached)
        return from_message(Status::Warning, reached.error().message, "give the TV's address");
    return ok("Avahi is running");
}

Finding check_reverse_path() {
    // A Wi-Fi Direct group gets a new interface, which inherits the default. The kernel uses the
    // higher of that value and the value for "all".
    const std::string mode = std::max(read_value("/proc/sys/net/ipv4/conf/all/rp_filter"),
                                      read_value("/proc/sys/net/ipv4/conf/default/rp_filter"));
    if (mode.empty())
        return warning("not checked: rp_filter cannot be read", "mount /proc");
    if (mode == "1")
        return warning(
            "the filter is strict, and drops a TV whose addresses overlap another "
            "network's",
            "run `sudo sysctl net.ipv4.conf.default.rp_filter=2`");
    return ok(mode == "0" ? "the filter is off" : "the filter is loose");
}

}  // namespace castport::doctor
