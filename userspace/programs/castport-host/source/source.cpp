// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/source.h"

#include "userspace/programs/castport-host/source/decoded.h"
#include "userspace/programs/castport-host/source/pattern.h"

namespace castport {

Result<std::unique_ptr<Source>> open_source(const std::string& name, int cancel_fd) {
    if (name == "test")
        return make_pattern(Motion::Moving);
    if (name == "test:still")
        return make_pattern(Motion::Still);
    const std::string argument = name.substr(name.find(':') + 1);
    if (name.starts_with("file:") && !argument.empty())
        return open_file_source(argument, cancel_fd);
    if (name.starts_with("gst:") && !argument.empty())
        return open_pipeline_source(argument, cancel_fd);
    return fail("'" + name +
                    "' is not a source; choose kms, test, test:still, file:PATH or gst:DESCRIPTION",
                EINVAL);
}

}  // namespace castport
