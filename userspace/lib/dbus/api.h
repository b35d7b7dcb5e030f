// SPDX-License-Identifier: MIT
#pragma once

// The names on the bus. org.castport.Castport1.xml describes the interface, and the build makes
// "userspace/lib/dbus/generated.h" from that file.
namespace castport::api {

constexpr const char* kName = "org.castport.Castport1";
constexpr const char* kPath = "/org/castport/Castport1";
constexpr const char* kInterface = kName;
// castport-agent's name on the session bus.
constexpr const char* kAgentName = "org.castport.Agent";

}  // namespace castport::api
