// SPDX-License-Identifier: MIT
// Checks of picture and sound. Only the driver knows what it needs to encode them, so the doctor
// loads the configured driver and asks.
#include <fmt/format.h>

#include <optional>

#include "userspace/lib/session/loader.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"

namespace castport::doctor {
namespace {

constexpr const char* kTellDriverAuthor = "report this to the driver's author";

// The context of the callbacks during one of the driver's checks.
struct DriverCheck {
    const HostOptions& host;
    std::optional<Finding> worst;
};

const char* setting_for_driver(void* context, const char* name) noexcept {
    const auto& settings = static_cast<DriverCheck*>(context)->host.settings;
    const auto found = settings.find(name);
    return found != settings.end() ? found->second.c_str() : nullptr;
}

Finding from_driver(const castport_finding& finding) {
    std::string detail = finding.detail != nullptr ? finding.detail : "";
    if (finding.status == CASTPORT_FINDING_OK)
        return ok(std::move(detail));
    const bool has_remedy = finding.remedy != nullptr && *finding.remedy != '\0';
    return {finding.status == CASTPORT_FINDING_WARNING ? Status::Warning : Status::Failure,
            std::move(detail), has_remedy ? finding.remedy : "see the driver's manual"};
}

void keep_worst_finding(void* context, const castport_finding* reported) noexcept {
    std::optional<Finding>& worst = static_cast<DriverCheck*>(context)->worst;
    if (Finding finding = from_driver(*reported); !worst || finding.status > worst->status)
        worst = std::move(finding);
}

}  // namespace

Finding check_with_driver(const HostOptions& host, const char* name) {
    // The device may ask for a driver too, but opening its node could take it from a session.
    const auto path = find_driver(host.driver, {});
    const auto run_check = path.and_then(load_driver_check);
    if (!run_check)
        return from_message(Status::Failure, run_check.error().message, "choose another driver");

    DriverCheck check{host};
    const castport_check_callbacks callbacks{sizeof callbacks, setting_for_driver,
                                             keep_worst_finding};
    const int result = *run_check != nullptr ? (*run_check)(name, &callbacks, &check) : -EOPNOTSUPP;
    if (result == -EOPNOTSUPP)
        return ok(fmt::format("not checked: the driver {} does not offer this check", *path));
    if (result != 0)
        return failure(fmt::format("the driver {} could not run this check: {}", *path,
                                   std::generic_category().message(-result)),
                       kTellDriverAuthor);
    return check.worst.value_or(warning(
        fmt::format("not checked: the driver {} reported nothing", *path), kTellDriverAuthor));
}

Finding check_loopback() {
    if (exists("/proc/asound/Castport"))
        return ok("snd-aloop is loaded, with the card Castport");
    if (exists("/sys/module/snd_aloop"))
        return warning("snd-aloop has no card called Castport, and sessions use no other",
                       "load it anew with id=Castport");
    return warning("snd-aloop is not loaded, so ALSA programs have no card that plays to the TV",
                   "run `sudo modprobe snd-aloop id=Castport`");
}

}  // namespace castport::doctor
