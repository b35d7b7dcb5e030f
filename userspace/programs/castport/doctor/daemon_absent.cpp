// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/configuration.h"

namespace castport::doctor {

Configuration read_configuration(const std::string& /*path*/) {
    return {ok("this build has no castportd, and so reads no file")};
}

Finding check_daemon() {
    return ok("this build has no castportd; `castport cast` needs none");
}

}  // namespace castport::doctor
