// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-host/source/source.h"

// Sources that GStreamer plays in real time, starting at the first next(). Opening a source decodes
// its first picture, so that a bad source fails early. A still image stays on the screen.
namespace castport {

Result<std::unique_ptr<Source>> open_file_source(const std::string& path, int cancel_fd);
Result<std::unique_ptr<Source>> open_pipeline_source(const std::string& description, int cancel_fd);

}  // namespace castport
