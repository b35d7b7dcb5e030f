// SPDX-License-Identifier: MIT
#pragma once

#include <utility>

#include "userspace/lib/session/launcher.h"
#include "userspace/lib/session/transport_set.h"
#include "userspace/lib/settings/values.h"
#include "userspace/programs/castport/doctor/doctor.h"

// To add a check, declare it here and give it a row in doctor.cpp.
namespace castport::doctor {

Finding check_module(const std::string& node);
Finding check_permissions(const std::string& node);
Finding check_daemon();
Finding check_desktop();

Finding check_radio();
Finding check_rfkill();
Finding check_supplicant(const link::DirectConfig& config);
// Runs check_dhcp() unless the Wi-Fi service does DHCP itself.
Finding check_group_dhcp(const link::DirectConfig& config);

Finding check_dhcp();
Finding check_avahi();
Finding check_firewall(const settings::Values& values);
Finding check_reverse_path();

// Loads the configured driver and runs one of its checks. `name` is a CASTPORT_CHECK_*.
Finding check_with_driver(const HostOptions& host, const char* name);
Finding check_loopback();

inline Finding ok(std::string detail) {
    return {Status::Ok, std::move(detail)};
}

inline Finding warning(std::string detail, std::string remedy) {
    return {Status::Warning, std::move(detail), std::move(remedy)};
}

inline Finding failure(std::string detail, std::string remedy) {
    return {Status::Failure, std::move(detail), std::move(remedy)};
}

inline Finding needs_root(const std::string& what) {
    return warning("not checked: only root can " + what, "run `sudo castport doctor`");
}

// Makes a finding from an error's message, which has the form "cause; remedy" if the remedy is
// known.
Finding from_message(Status status, const std::string& message, std::string fallback_remedy);

}  // namespace castport::doctor
