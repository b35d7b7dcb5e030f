// SPDX-License-Identifier: MIT
#include "userspace/lib/link/network/mdns.h"

namespace castport::link::mdns {
namespace {

tl::unexpected<Error> absent() {
    return fail(
        "Castport was built without Avahi, which finds TVs on this network; give the TV's "
        "address, or build with -Davahi=enabled",
        ENOTSUP);
}

}  // namespace

Result<> probe() {
    return absent();
}

Result<> browse(std::chrono::milliseconds /*duration*/,
                const std::function<bool(const Sink&)>& /*found*/, int /*cancel*/) {
    return absent();
}

Result<std::unique_ptr<Announcement>> announce(const std::string& /*name*/,
                                               const Endpoint& /*listening*/,
                                               const std::string& /*direct_address*/,
                                               int /*cancel*/) {
    return absent();
}

}  // namespace castport::link::mdns
