// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "userspace/driver/host_port.h"
#include "wfd/negotiation.h"

namespace castport::driver {

// The formats that a session can use with one sink: those that the monitor, the sink's decoder, the
// encoder and the link all support.
class FormatPlan {
public:
    struct Constraints {
        wfd::SourceLimits source;
        std::optional<wfd::Mode> mode;  // the user's choice; overrides the EDID and the link
        bool force_mode = false;        // use `mode` even if the sink does not offer it
        uint64_t link_bit_rate = 0;     // 0: unknown
        uint32_t film_rate_mhz = 0;     // prefer a mode that fits this rate
    };

    static Result<FormatPlan> make(Port& port, const wfd::SinkCapabilities& sink,
                                   const Constraints& constraints);

    // Returns nothing once the sink has refused every format.
    std::optional<wfd::Format> best() const;
    std::optional<wfd::Format> find(const wfd::Mode& mode) const;
    // The user's choice, with its rate.
    const std::optional<wfd::Mode>& users_mode() const { return users_mode_; }
    // Replaces the user's choice, and returns the mode to use. Returns nothing, and changes
    // nothing, if no format matches.
    std::optional<wfd::Mode> choose(const std::optional<wfd::Mode>& wanted);
    void remove(const wfd::Mode& mode);
    // Withdraws the formats that need more than `video_kbps`, unless none would be left. Returns
    // whether the list changed.
    bool withdraw_modes(uint32_t video_kbps);
    // Brings back the withdrawn formats that fit in `video_kbps`. Returns whether the list changed.
    bool restore_modes(uint64_t video_kbps);

    // The monitor to plug in once the sink has accepted `target`.
    Monitor monitor(const wfd::Mode& target) const;

    bool reduced_for_bandwidth() const { return formats_.size() < possible_.size(); }
    const std::string& sink_name() const { return name_; }
    // Tells the user whether the EDID came from the sink or from us.
    const std::string& edid_origin() const { return edid_origin_; }

private:
    void describe_monitor(const wfd::SinkCapabilities& sink);
    Result<> fit(Port& port);
    std::vector<wfd::VideoFormat> formats_within(uint64_t video_kbps) const;

    std::vector<wfd::VideoFormat> possible_;  // the formats for a fast link, best first
    std::vector<wfd::VideoFormat> formats_;   // the formats that are offered now
    std::vector<wfd::Mode> ranking_;          // best first, whatever the user has chosen
    std::optional<wfd::Mode> users_mode_;
    std::optional<wfd::AudioFormat> audio_;

    std::string name_;
    int32_t monitor_type_ = CASTPORT_MONITOR_MIRACAST;
    std::vector<uint8_t> edid_;  // empty if we have to build an EDID
    std::string edid_origin_;
    std::vector<castport_timing> timings_;
};

castport_mode to_port_mode(const wfd::Mode& mode);
wfd::Mode from_port_mode(const castport_mode& mode);

}  // namespace castport::driver
