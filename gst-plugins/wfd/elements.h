// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

namespace castport {

bool register_ts_mux(GstPlugin* plugin);
bool register_rtp_pay(GstPlugin* plugin);

// The element's current running time, or GST_CLOCK_TIME_NONE unless the element is playing.
inline GstClockTime running_time_now(GstElement* element) {
    GST_OBJECT_LOCK(element);
    const bool playing = GST_STATE(element) == GST_STATE_PLAYING;
    GST_OBJECT_UNLOCK(element);
    return playing ? gst_element_get_current_running_time(element) : GST_CLOCK_TIME_NONE;
}

}  // namespace castport
