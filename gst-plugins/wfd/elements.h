// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

namespace castport {

GType wfd_ts_mux_get_type();
GType wfd_rtp_pay_get_type();

// The running time by the element's clock, or GST_CLOCK_TIME_NONE while that is not running.
inline GstClockTime running_time_now(GstElement* element) {
    GST_OBJECT_LOCK(element);
    const bool playing = GST_STATE(element) == GST_STATE_PLAYING;
    GST_OBJECT_UNLOCK(element);
    return playing ? gst_element_get_current_running_time(element) : GST_CLOCK_TIME_NONE;
}

}  // namespace castport
