// SPDX-License-Identifier: MIT
// For builds without libpcap.
#include "userspace/programs/castport-sink/capture.h"

namespace castport::sink {

Result<CaptureEnd> read_capture(std::FILE* file,
                                const std::function<void(const CapturedPacket&)>& /*handle*/) {
    std::fclose(file);
    return fail("this build cannot read captures; build it with -Dpcap=enabled", ENOTSUP);
}

}  // namespace castport::sink
