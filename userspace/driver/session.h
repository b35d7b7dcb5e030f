// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <thread>

#include "userspace/driver/back_channel.h"
#include "userspace/driver/conversation.h"
#include "userspace/driver/mailbox.h"
#include "userspace/driver/media/stream.h"
#include "userspace/driver/plan.h"
#include "userspace/driver/settings.h"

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

    tl::expected<void, Failure> adopt(wfd::SinkCapabilities sink);
    void open_back_channel(const Endpoint& local, const Endpoint& peer);
    wfd::SourceLimits limits() const;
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
    bool proposing_ = false;
    bool plugged_in_ = false;
    bool narrowed_ = false;  // the connector still lists modes that the plan has lost
    wfd::Time sample_at_;
    std::optional<wfd::Time> standby_at_;
    uint64_t link_bit_rate_ = 0;
    uint32_t told_kbps_ = 0;
    unsigned starved_seconds_ = 0;
    bool over_ = false;  // all that is left is to be stopped
    bool stopping_ = false;

    std::thread thread_;
};

}  // namespace castport::driver
