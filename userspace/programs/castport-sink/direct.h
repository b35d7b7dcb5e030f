// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/link/direct/radio.h"

namespace castport::sink {

struct DirectOptions {
    std::string interface;
    std::string control_folder = "/run/wpa_supplicant";
    int go_intent = 7;
    bool own_group = false;
    bool pin = false;
    std::string fixed_pin;
    bool shared_interface = false;
    bool temporary = false;
    bool refuse = false;
    bool busy = false;
    std::string addresses = "eapol";  // or "dhcp"
};

// A source that has connected over Wi-Fi Direct. The group lasts as long as this object.
struct DirectSource {
    std::unique_ptr<link::Radio> radio;
    Endpoint rtsp;
};

// Stays discoverable until a source has formed a group with us. Fails with ECANCELED once `stop_fd`
// is readable.
Result<DirectSource> await_direct_source(const DirectOptions& options, const std::string& name,
                                         const std::function<void(std::string_view)>& report,
                                         int stop_fd);

}  // namespace castport::sink
