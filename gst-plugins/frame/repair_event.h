// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

namespace castport {

constexpr const char* kRepairEventName = "castport-repair";

// An upstream event that asks one of Castport's encoders to heal whatever the decoder may have
// lost, without a visible drop in quality. Unlike force-key-unit, it need not cause an IDR picture.
inline GstEvent* new_repair_event() {
    return gst_event_new_custom(GST_EVENT_CUSTOM_UPSTREAM,
                                gst_structure_new_empty(kRepairEventName));
}

}  // namespace castport
