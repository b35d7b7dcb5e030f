// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-host/source/source.h"

// Sources that GStreamer runs, in real time from the first next(). Opening one decodes its first
// picture, so that a bad one fails early. One that ends after a single picture keeps showing it.
namespace castport {

Result<std::unique_ptr<Source>> open_file_source(const std::string& path, int cancel_fd);
Result<std::unique_ptr<Source>> open_pipeline_source(const std::string& description, int cancel_fd);

}  // namespace castport
