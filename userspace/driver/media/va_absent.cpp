// SPDX-License-Identifier: MIT
#include "userspace/driver/media/va.h"

namespace castport::driver {

Result<Encoder> find_va_encoder() {
    return fail("Castport was built without it; build with -Dva=enabled", ENOTSUP);
}

}  // namespace castport::driver
