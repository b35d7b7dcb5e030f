// SPDX-License-Identifier: MIT
#include "gst-plugins/wfd/elements.h"

namespace {

gboolean plugin_init(GstPlugin* plugin) {
    return castport::register_ts_mux(plugin) && castport::register_rtp_pay(plugin);
}

}  // namespace

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportwfd,
                  "Wi-Fi Display's transport stream and RTP packets", plugin_init, CASTPORT_VERSION,
                  "MIT/X11", "Castport", "Castport")
