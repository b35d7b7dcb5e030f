// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <thread>

#include "userspace/driver/back_channel.h"
#include "userspace/driver/conversation.h"
#include "userspace/driver/idr_schedule.h"
#include "userspace/driver/media/stream.h"
#include "userspace/driver/plan.h"
#include "userspace/driver/rate_policy.h"
#include "userspace/lib/base/mailbox.h"
#include "userspace/lib/settings/settings.h"

namespace castport::driver {

// One session with one sink. start() learns what the sink can do, on the host's thread. From then
// until stop(), everything happens on the session's own thread, which others reach by the mailbox.
class Session {
public:
    Session(HostPort& host, Settings settings, MediaChoice media);
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
    ~Session() { stop(); }

    tl::expected<castport_session_info, Failure> start(int rtsp_socket, uint64_t link_bit_rate);
    void stop();

    // Any thread may call these.
    void set_power(bool on);
    void request_mode(const wfd::Mode& mode);
    void set_link_rate(uint64_t bit_rate);

private:
    using Rtsp = wfd::SourceSession;
    // As of the events handled so far. The protocol's own state may be several events ahead.
    enum class Playback : uint8_t { NotYet, Playing, Paused, Standby };

    tl::expected<void, Failure> adopt(wfd::SinkCapabilities sink);
    void open_back_channel(const Endpoint& local, const Endpoint& peer);
    wfd::SourceLimits limits() const;
    void check_bitrate_limit(wfd::SinkCapabilities& sink);
    void run();
    void say_goodbye();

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

    void reconcile();
    void propose(const wfd::Format& format);
    void plug_in();
    void announce_target();
    void unplug();
    void watch_link(wfd::Time now);
    void change_modes(const wfd::Mode& target);
    uint32_t wanted_video_kbps() const;
    uint32_t video_kbps() const;
    void tell_audio();
    void tell_figures();
    void check(const Result<>& result);
    void end(const Failure& failure);
    Rtsp& rtsp() { return conversation_->session(); }

    HostPort& host_;
    Settings settings_;  // with the sink's quirks, once it is known
    const MediaChoice media_;
    Mailbox mailbox_;

    std::optional<Conversation> conversation_;
    std::string why_silent_;  // once the audio source has failed
    std::optional<Stream> stream_;
    std::unique_ptr<BackChannel> back_channel_;
    wfd::SinkCapabilities sink_;
    std::optional<Plan> plan_;

    std::optional<wfd::Format> format_;  // the last that the sink accepted
    std::optional<wfd::Mode> wanted_;    // to propose next
    std::optional<wfd::Mode> mode_before_narrowing_;
    Playback playback_ = Playback::NotYet;
    bool proposing_ = false;
    bool plugged_in_ = false;
    bool modes_changed_ = false;  // the connector's list is not yet the plan's
    IdrSchedule idrs_;
    RatePolicy rate_policy_;
    wfd::Time watch_link_at_;
    wfd::Time sample_socket_at_;
    std::optional<wfd::Time> standby_at_;
    uint64_t link_bit_rate_ = 0;
    uint32_t told_kbps_ = 0;
    double loss_ = 0;
    bool over_ = false;  // all that is left is to be stopped
    bool stopping_ = false;

    std::thread thread_;
};

}  // namespace castport::driver
