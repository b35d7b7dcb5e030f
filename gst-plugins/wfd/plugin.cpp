// SPDX-License-Identifier: MIT
#include "gst-plugins/wfd/elements.h"

namespace {

gboolean plugin_init(GstPlugin* plugin) {
    return gst_element_register(plugin, "wfdtsmux", GST_RANK_NONE,
                                castport::wfd_ts_mux_get_type()) &&
           gst_element_register(plugin, "wfdrtppay", GST_RANK_NONE,
                                castport::wfd_rtp_pay_get_type());
}

}  // namespace

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportwfd,
                  "Wi-Fi Display's transport stream and RTP packets", plugin_init, CASTPORT_VERSION,
                  "MIT/X11", "Castport", "Castport")
