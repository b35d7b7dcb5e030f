// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "userspace/driver/host_port.h"
#include "wfd/negotiation.h"

namespace castport::driver {

// What a session can do with one sink: the formats that the monitor, the sink's decoder, the
// encoder and the link all support.
class Plan {
public:
    struct Constraints {
        wfd::SourceLimits source;
        std::optional<wfd::Mode> mode;  // the user's choice, which outranks the EDID and the link
        bool force_mode = false;        // and even what the sink offers
        uint64_t link_bit_rate = 0;     // 0: unknown
    };

    static tl::expected<Plan, Failure> make(Port& port, const wfd::SinkCapabilities& sink,
                                            const Constraints& constraints);

    // Nothing once every format has been refused.
    std::optional<wfd::Format> best() const;
    std::optional<wfd::Format> find(const wfd::Mode& mode) const;
    void remove(const wfd::Mode& mode);
    // Withholds the formats that need more than this, unless that is all of them. Says if it did.
    bool narrow(uint32_t video_kbps);
    // Offers again those that need no more than this. Says if there were any.
    bool widen(uint64_t video_kbps);

    // The monitor to plug in once the sink has accepted `target`.
    Monitor monitor(const wfd::Mode& target) const;

    bool reduced_for_bandwidth() const { return formats_.size() < possible_.size(); }
    const std::string& sink_name() const { return name_; }
    // Whose EDID the monitor has, for the user.
    const std::string& edid_origin() const { return edid_origin_; }

private:
    void describe_monitor(const wfd::SinkCapabilities& sink);
    Result<> fit(Port& port);
    std::vector<wfd::VideoFormat> affordable(uint64_t video_kbps) const;

    std::vector<wfd::VideoFormat> possible_;  // on a fast link; best first
    std::vector<wfd::VideoFormat> formats_;   // those of them that are offered now
    std::optional<wfd::Mode> users_mode_;
    std::optional<wfd::AudioFormat> audio_;

    std::string name_;
    int32_t monitor_type_ = CASTPORT_MONITOR_MIRACAST;
    std::vector<uint8_t> edid_;  // empty where we have to supply one
    std::string edid_origin_;
    std::vector<castport_timing> timings_;
};

castport_mode to_port_mode(const wfd::Mode& mode);
wfd::Mode from_port_mode(const castport_mode& mode);

}  // namespace castport::driver
