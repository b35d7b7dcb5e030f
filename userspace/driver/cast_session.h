// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <thread>

#include "userspace/driver/back_channel.h"
#include "userspace/driver/format_plan.h"
#include "userspace/driver/idr_schedule.h"
#include "userspace/driver/media/media_stream.h"
#include "userspace/driver/rate_policy.h"
#include "userspace/driver/rtsp_connection.h"
#include "userspace/lib/base/mailbox.h"
#include "userspace/lib/settings/settings.h"

namespace castport::driver {

// One session with one sink. start() runs on the host's thread and learns the sink's capabilities.
// From then until stop(), all work happens on the session's own thread. Other threads post work to
// the mailbox.
class CastSession {
public:
    CastSession(HostPort& host, Settings settings, MediaChoice media);
    CastSession(const CastSession&) = delete;
    CastSession& operator=(const CastSession&) = delete;
    ~CastSession() { stop(); }

    Result<castport_session_info> start(int rtsp_socket, uint64_t link_bit_rate);
    void stop();

    // Any thread may call these.
    void set_power(bool on);
    void request_mode(const wfd::Mode& mode);
    void set_link_rate(uint64_t bit_rate);
    // Waits for the session's thread. The errors are those of castport_driver.change_setting.
    Result<> change_setting(const std::string& name, const std::optional<std::string>& value);

private:
    using Rtsp = wfd::SourceSession;
    // The state according to the events handled so far. The RTSP state machine may already be
    // several events ahead.
    enum class Playback : uint8_t { NotYet, Playing, Paused, Standby };

    Result<> apply_capabilities(wfd::SinkCapabilities sink);
    void open_back_channel(int rtsp_socket, const Endpoint& peer);
    wfd::SourceLimits limits() const;
    void check_bitrate_limit(wfd::SinkCapabilities& sink);
    void run();
    void tear_down_rtsp();

    void on(Rtsp::Capabilities& event);
    void on(const Rtsp::FormatAccepted& event);
    void on(const Rtsp::FormatRefused& event);
    void on(const Rtsp::Playing& event);
    void on(const Rtsp::Paused& event);
    void on(const Rtsp::IdrRequested& event);
    void on(const Rtsp::Standby& event);
    void on(const Rtsp::ConnectorChanged& event);
    void on(const Rtsp::Declined& event);
    void on(const wfd::Ended& event);
    void on_power(bool on);
    void on_link_rate(uint64_t bit_rate);
    Result<> on_setting(const std::string& name, const std::optional<std::string>& value);
    void apply_timing();

    void reconcile();
    void propose(const wfd::Format& format);
    void plug_in();
    void update_target();
    void unplug();
    void measure_link(wfd::Time now);
    void change_modes(const wfd::Mode& target);
    uint32_t wanted_video_kbps() const;
    uint32_t video_kbps() const;
    void report_audio();
    void report_statistics();
    void end_on_error(const Result<>& result);
    void end(const Error& error);
    Rtsp& rtsp() { return connection_->session(); }

    HostPort& host_;
    Settings settings_;  // includes the sink's quirks once the sink is known
    const MediaChoice media_;
    Mailbox mailbox_;

    std::optional<RtspConnection> connection_;
    std::string silence_reason_;  // set when the audio source fails
    std::optional<MediaStream> stream_;
    std::unique_ptr<BackChannel> back_channel_;
    wfd::SinkCapabilities sink_;
    std::optional<FormatPlan> plan_;

    std::optional<wfd::Format> format_;     // the last format that the sink accepted
    std::optional<wfd::Mode> wanted_mode_;  // the mode to propose next
    std::optional<wfd::Mode> mode_before_reduction_;
    Playback playback_ = Playback::NotYet;
    bool proposing_ = false;
    bool plugged_in_ = false;
    bool modes_changed_ = false;  // the connector still has the previous list of modes
    IdrSchedule idr_schedule_;
    RatePolicy rate_policy_;
    wfd::Time measure_link_at_;
    wfd::Time sample_socket_at_;
    std::optional<wfd::Time> standby_at_;
    uint64_t link_bit_rate_ = 0;
    uint32_t reported_kbps_ = 0;
    double loss_ = 0;
    // When each reported figure goes out of date, unless a new one is measured.
    std::optional<wfd::Time> loss_expires_at_;
    std::optional<wfd::Time> latency_expires_at_;
    bool ended_ = false;  // the session only waits for stop()
    bool stopping_ = false;

    std::thread thread_;
};

}  // namespace castport::driver
