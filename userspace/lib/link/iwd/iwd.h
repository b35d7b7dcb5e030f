// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "userspace/lib/link/direct/direct.h"

// Wi-Fi Direct through iwd's D-Bus interface.
namespace castport::link {

struct IwdRadio {
    std::string path;  // of its D-Bus object
    std::string interface;
    bool powered = false;
    bool has_p2p_device = false;
};

struct IwdState {
    std::string version;
    bool configures_network = false;  // its setting EnableNetworkConfiguration
    std::vector<IwdRadio> radios;
};

// Fails with ESRCH if iwd is not running. It never starts iwd.
Result<IwdState> inspect_iwd(const DirectConfig& config);

// Returns the radio with this interface. If `interface` is empty, returns the first radio that can
// do Wi-Fi Direct now.
Result<IwdRadio> choose_iwd_radio(const IwdState& state, const std::string& interface);

// Fails, with the remedy, if iwd's settings rule out a connection.
Result<> check_iwd_settings(const IwdState& state);

// iwd decides the group owner intent and the device type, so those settings have no effect.
std::unique_ptr<Transport> make_iwd_transport(const DirectConfig& config);

}  // namespace castport::link
