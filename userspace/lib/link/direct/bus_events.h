// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>

#include "userspace/lib/link/direct/message.h"
#include "userspace/lib/link/direct/wpa_bus.h"

namespace castport::link {

// Turns wpa_supplicant's D-Bus signals into the events that its control socket would send. Signals
// say less than events, so the rest is read from properties, or follows from earlier signals.
class BusEvents {
public:
    // `path` is the object of the station's interface. `own_address` is our P2P device address.
    BusEvents(WpaBus& bus, std::string path, std::string own_address)
        : bus_(bus), path_(std::move(path)), own_address_(std::move(own_address)) {}

    Result<std::optional<WpaEvent>> take();

    // How many interfaces wpa_supplicant has added, according to the signals taken so far.
    int interfaces_added() const { return interfaces_added_; }

private:
    Result<std::optional<WpaEvent>> translate(const WpaBus::Signal& signal);
    std::optional<WpaEvent> follow_group(const WpaBus::Signal& signal);
    Result<std::optional<WpaEvent>> start_group(const BusValue& properties);
    Result<std::optional<WpaEvent>> end_group(bool finished);

    struct RunningGroup {
        std::string path;  // of its interface
        std::string interface;
        bool owner = false;
        bool associated = true;
        std::string joining_peer;
    };

    WpaBus& bus_;
    std::string path_;
    std::string own_address_;
    std::optional<RunningGroup> group_;
    int interfaces_added_ = 0;
};

// The frequency of the network that an interface is a client of, or 0.
int read_bss_frequency(WpaBus& bus, const std::string& interface_path);

}  // namespace castport::link
