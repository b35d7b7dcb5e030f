// SPDX-License-Identifier: MIT
#include "userspace/lib/link/iwd/iwd.h"

namespace castport::link {
namespace {

tl::unexpected<Error> iwd_needs_dbus() {
    return fail("this build of Castport has no D-Bus, which iwd needs", ESRCH);
}

class AbsentIwdTransport : public Transport {
public:
    Result<> scan(std::chrono::milliseconds /*duration*/,
                  const std::function<bool(const Sink&)>& /*found*/, int /*cancel*/) override {
        return iwd_needs_dbus();
    }

    Result<std::unique_ptr<Link>> connect(const Sink& /*sink*/, const ConnectOptions& /*options*/,
                                          Prompter& /*prompter*/, int /*cancel*/) override {
        return iwd_needs_dbus();
    }
};

}  // namespace

Result<IwdState> inspect_iwd(const DirectConfig& /*config*/) {
    return iwd_needs_dbus();
}

std::unique_ptr<Transport> make_iwd_transport(const DirectConfig& /*config*/) {
    return std::make_unique<AbsentIwdTransport>();
}

}  // namespace castport::link
