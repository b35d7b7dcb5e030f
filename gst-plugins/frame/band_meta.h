// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <memory>

#include "userspace/lib/pixels/band_conversion.h"

namespace castport {

// The band meta marks an I420 buffer whose conversion has only begun. The damage in its FrameInfo
// is then an upper bound. An element that lists this API in the allocation query promises to have
// rows converted before it reads them. Copying or freeing the buffer finishes the conversion.
GType band_meta_api();

void add_band_meta(GstBuffer* buffer, std::shared_ptr<BandConversion> conversion);
// Returns null if the buffer has no band meta.
std::shared_ptr<BandConversion> band_conversion(GstBuffer* buffer);

}  // namespace castport
