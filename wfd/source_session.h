// SPDX-License-Identifier: MIT
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "wfd/capabilities.h"
#include "wfd/channel.h"
#include "wfd/format.h"
#include "wfd/session.h"

namespace castport::wfd {

struct SourceTimers {
    Duration first_message{0};   // delay before M1, for sinks that start slowly
    Duration reply{5000};        // for a reply; four times as long once the stream has played
    Duration step{6000};         // for a request that the sink must send next: M2, M6 or M9
    Duration play{20000};        // for M7, which some sinks hold back for 8 s
    Duration keep_alive{10000};  // between M16s; 0 sends none
    Duration session{60000};     // announced in the reply to M6
    Duration teardown{1500};     // for M8 after our trigger

    // For slow machines. Multiplies every timeout for the sink's messages, except `teardown`.
    SourceTimers scaled(unsigned factor) const;
};

struct SourceConfig {
    std::string local_address;    // our address on the RTSP connection, such as "192.168.49.1"
    rtsp::PortPair server_ports;  // RTP must be sent from server_ports.rtp
    uint32_t session_id = 0;      // preferably random; it is reduced to 8 digits
    SourceTimers timers;
    MessageTap tap;
    bool asks_for_inputs = false;
    std::string server;  // the Server header of our replies; empty for none
};

// The source's end of a Wi-Fi Display session. It does no I/O. After every call, the caller takes
// all pending events, sends take_output() to the sink, and waits for more bytes or for deadline().
// The usual sequence is:
//
//   start() -> Capabilities -> select_format() -> FormatAccepted -> Playing ... Ended
//
// Calls after the Ended event do nothing.
class SourceSession {
public:
    // The sink's reply to M3. After the first such event, the caller must select a format.
    struct Capabilities {
        SinkCapabilities sink;
    };
    struct FormatAccepted {
        Format format;
    };
    // The current format, if there is one, stays in use. The caller may select another format or
    // tear down.
    struct FormatRefused {
        Format format;
        std::string message;
    };
    // M7: start or resume the stream, with an IDR.
    struct Playing {
        rtsp::PortPair client_ports;
    };
    struct Paused {};
    struct IdrRequested {};
    // M12: the sink went into standby, by itself or at our request. Playing follows when the sink
    // wakes.
    struct Standby {
        bool by_sink = false;
    };
    // M11: a monitor was plugged in, or unplugged if the type is empty.
    struct ConnectorChanged {
        std::optional<ConnectorType> type;
    };
    // The sink refused pause(), play(), standby() or query_capabilities(). The session goes on.
    struct Declined {
        Step step;  // Pause, Play, Standby or Capabilities
        int status = 0;
    };
    using Event = std::variant<Capabilities, FormatAccepted, FormatRefused, Playing, Paused,
                               IdrRequested, Standby, ConnectorChanged, Declined, Ended>;

    enum class State : uint8_t {
        Handshake,    // M1 to M3
        Negotiating,  // until a format is accepted
        SettingUp,    // M5 to M7
        Playing,
        Paused,
        Standby,
        TearingDown,
        Ended,
    };

    explicit SourceSession(SourceConfig config);

    // Call once, when the sink has connected.
    void start(Time now);
    void receive(std::string_view bytes, Time now);
    void connection_closed();
    // Runs the timers that are due. Calling it early is harmless.
    void advance(Time now);

    std::optional<Time> deadline() const;
    std::vector<std::string> take_messages() { return channel_.take_messages(); }
    std::string take_output() { return channel_.take_output(); }
    std::optional<Event> take_event();
    State state() const { return state_; }

    // Sends M4. If a format has already been accepted, this renegotiates, and `timing` says when
    // the new format starts. No M4 is sent to a sink that supports format changes within the
    // stream. Fails before the Capabilities event, after teardown(), and for a mode that is in no
    // table.
    Result<> select_format(const Format& format, Time now, FormatChangeTiming timing = {});
    // Applies from M6 on, so it can be chosen once the sink's capabilities are known.
    void set_keep_alive(Duration interval) { config_.timers.keep_alive = interval; }
    // The sink is told when it first plays, and of each later change. Without a mode it is told
    // nothing.
    void set_latency_mode(std::optional<LatencyMode> mode, Time now);
    // Makes the first M4 enable the input back channel. Our port must already be listening.
    void accept_inputs(uibc::Capability inputs) { inputs_ = std::move(inputs); }
    // Sends M3 again, for example after a monitor was plugged in. A Capabilities event follows.
    void query_capabilities(Time now);
    // These do nothing before the session has first played, or if the session is already in or
    // moving to that state. play() also wakes a sink from standby. Call standby() only for sinks
    // with supports_standby.
    void pause(Time now);
    void play(Time now);
    void standby(Time now);
    // An Ended event follows within timers.teardown, or at once if the sink has not sent SETUP yet.
    void teardown(Time now);

private:
    struct Wait {
        Time since;
        Duration limit;
    };

    void handle_request(const rtsp::Message& request, Time now);
    void handle_options(const rtsp::Message& request, Time now);
    void handle_setup(const rtsp::Message& request, Time now);
    void handle_play_or_pause(const rtsp::Message& request, Time now);
    void handle_teardown(const rtsp::Message& request);
    void handle_set_parameter(const rtsp::Message& request, Time now);
    void handle_teardown_trigger(Time now);
    void handle_reply(const Channel::Request& request, const rtsp::Message& reply, Time now);
    void handle_options_reply(const rtsp::Message& reply, Time now);
    void handle_capabilities(const rtsp::Message& reply, Time now);
    void handle_format_reply(const rtsp::Message& reply, Time now);
    void handle_refusal(Step step, int status);
    Duration reply_limit(Step step) const;
    void reply_overdue(const Channel::Request& request, Time now);
    void request_overdue(Step step, Duration limit);

    void send(Step step, std::string method, const Parameters& parameters, Time now);
    void trigger(Step step, Time now);
    void request_extensions(Time now);
    void query(Time now);
    void query_after_options(Time now);
    bool can_change_in_stream(const Format& format) const;
    bool has_played() const;
    bool may_change_to(State state) const;
    void end(EndCause cause, std::string message, std::optional<Step> step = {});
    void end_as_not_wfd(std::string_view evidence);

    SourceConfig config_;
    std::string session_id_;
    Channel channel_;
    State state_ = State::Handshake;
    State wanted_ = State::Playing;  // the state after our pending requests
    std::deque<Event> events_;

    bool options_answered_ = false;
    bool options_received_ = false;
    SinkCapabilities::Query query_ = SinkCapabilities::Query::Everything;
    std::optional<ClientRtpPorts> offered_ports_;
    std::optional<rtsp::PortPair> client_ports_;  // set by M6
    Extensions extensions_;
    bool supports_r2_audio_ = false;
    std::optional<LatencyMode> latency_mode_ = LatencyMode::Low;
    uibc::Capability inputs_;
    std::deque<Format> proposed_;
    std::optional<Format> accepted_;

    std::map<Step, Wait> awaited_;  // requests that we expect from the sink
    std::optional<Time> send_m1_at_;
    std::optional<Time> keep_alive_at_;
};

}  // namespace castport::wfd
