// SPDX-License-Identifier: MIT
#include "userspace/doctor/checks.h"

namespace castport::doctor {

Finding check_daemon() {
    return ok("this build has no castportd; `castport cast` needs none");
}

}  // namespace castport::doctor
