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
    Duration first_message{0};   // before M1, for sinks that are not ready at once
    Duration reply{5000};        // for an answer; four times that once the stream has played
    Duration step{6000};         // for a request that the sink owes: M2, M6, M9
    Duration play{20000};        // for M7, which some sinks hold back for 8 s
    Duration keep_alive{10000};  // between M16s; 0 sends none
    Duration session{60000};     // announced in the reply to M6
    Duration teardown{1500};     // for M8 after our trigger

    // For a slow machine: multiplies the waits for the sink, except that for its teardown.
    SourceTimers scaled(unsigned factor) const;
};

struct SourceConfig {
    std::string local_address;    // ours on the RTSP connection, as "192.168.49.1"
    rtsp::PortPair server_ports;  // RTP must leave from the first
    uint32_t session_id = 0;      // any number, best a random one; 8 digits are made of it
    SourceTimers timers;
    MessageTap tap;
    bool asks_for_inputs = false;
    std::string server;  // the Server header of our replies; empty for none
};

// The source's end of a Wi-Fi Display session. It does no I/O. After every call the owner takes the
// events until there are none, sends take_output() to the sink, and waits for bytes or deadline():
//
//   start() -> Capabilities -> select_format() -> FormatAccepted -> Playing ... Ended
//
// Calls after the end do nothing.
class SourceSession {
public:
    // The reply to M3. The first asks the owner to select a format.
    struct Capabilities {
        SinkCapabilities sink;
    };
    struct FormatAccepted {
        Format format;
    };
    // The format in use, if any, stays. The owner may select another or tear down.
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
    // M12: the sink went into standby, by itself or as asked. Playing follows when it wakes.
    struct Standby {
        bool by_sink = false;
    };
    // M11: a monitor was plugged in, or, with no type, unplugged.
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
        Greeting,     // M1 to M3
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

    // M4. Once a format has been accepted this renegotiates, and `timing` says when the new one
    // starts; a sink that changes its format in the stream is not asked. Fails before Capabilities,
    // after teardown(), and for a mode that no table has.
    Result<> select_format(const Format& format, Time now, FormatChangeTiming timing = {});
    // For what only the sink's capabilities can decide. They apply from M6 on.
    void set_keep_alive(Duration interval) { config_.timers.keep_alive = interval; }
    void set_low_latency(bool wanted) { low_latency_ = wanted; }
    // Opens the input back channel with the first M4. Our port must be listening.
    void accept_inputs(uibc::Capability inputs) { inputs_ = std::move(inputs); }
    // M3 again, as after a monitor was plugged in. Capabilities follows.
    void query_capabilities(Time now);
    // These act once the session has played, and not if it is in or on its way to that state.
    // play() also wakes a sink from standby; standby() is for sinks with supports_standby.
    void pause(Time now);
    void play(Time now);
    void standby(Time now);
    // Ended follows within timers.teardown; at once if the sink has not set up yet.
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
    void query(Time now);
    void query_once_greeted(Time now);
    bool changes_in_stream(const Format& format) const;
    bool has_played() const;
    bool may_change_to(State state) const;
    void end(EndCause cause, std::string message, std::optional<Step> step = {});
    void end_as_foreign(std::string_view evidence);

    SourceConfig config_;
    std::string session_id_;
    Channel channel_;
    State state_ = State::Greeting;
    State wanted_ = State::Playing;  // where our unfinished requests lead
    std::deque<Event> events_;

    bool options_answered_ = false;
    bool options_received_ = false;
    SinkCapabilities::Query query_ = SinkCapabilities::Query::Everything;
    std::optional<ClientRtpPorts> offered_ports_;
    std::optional<rtsp::PortPair> client_ports_;  // set by M6
    Extensions extensions_;
    bool knows_r2_audio_ = false;
    bool low_latency_ = true;
    uibc::Capability inputs_;
    std::deque<Format> proposed_;
    std::optional<Format> accepted_;

    std::map<Step, Wait> awaited_;  // requests that the sink owes us
    std::optional<Time> greet_at_;
    std::optional<Time> keep_alive_at_;
};

}  // namespace castport::wfd
