// SPDX-License-Identifier: MIT
#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "wfd/channel.h"
#include "wfd/format.h"
#include "wfd/parameters.h"
#include "wfd/session.h"
#include "wfd/uibc.h"

namespace castport::wfd {

// An M3 reply without RTP ports. It offers every progressive mode that level 4.2 allows, both
// profiles, up to four slices, LPCM and AAC, standby, an HDMI monitor, and an EDID with this name.
Parameters default_sink_offer(std::string_view name);

struct SinkTimers {
    Duration reply{30000};    // for the answer to a request
    Duration silence{60000};  // for any message, until the source announces its own timeout
    Duration teardown{2000};  // for the answer to M8
};

struct SinkConfig {
    Parameters offer;  // M3 is answered from these lines; the ports are filled in
    rtsp::PortPair client_ports;
    // Lets the caller refuse a format even though it was offered. `change` is false until the first
    // format has been accepted.
    std::function<bool(const Format& format, bool change)> accepts;
    SinkTimers timers;
    MessageTap tap;
};

// The sink's end of a Wi-Fi Display session. The caller drives it in the same way as a
// SourceSession. It obeys the source's triggers by itself, and refuses an M4 that names anything it
// did not offer.
class SinkSession {
public:
    struct FormatAccepted {
        Format format;
        std::optional<FormatChangeTiming> timing;
        uibc::Capability inputs;  // the inputs that the source accepts, if this M4 names any
    };
    struct FormatRefused {
        std::string message;
    };
    struct Playing {
        rtsp::PortPair server_ports;  // 0 if the source named none
    };
    struct Paused {};
    struct Standby {
        bool by_sink = false;
    };
    struct KeepAlive {};
    // The source refused one of our requests. The session goes on.
    struct Declined {
        Step step;
        int status = 0;
    };
    using Event = std::variant<FormatAccepted, FormatRefused, Playing, Paused, Standby, KeepAlive,
                               Declined, Ended>;

    explicit SinkSession(SinkConfig config);

    // Call once, on connecting.
    void start(Time now) { started_ = now; }
    void receive(std::string_view bytes, Time now);
    void connection_closed();
    void advance(Time now);

    std::optional<Time> deadline() const;
    std::string take_output() { return channel_.take_output(); }
    std::optional<Event> take_event();

    // Changes one line of the offer, for later M3 requests.
    void offer(std::string_view name, std::string_view value) { config_.offer.set(name, value); }

    // These fail until the source has answered SETUP, and after teardown().
    Result<> request_idr(Time now);
    Result<> pause(Time now);
    Result<> play(Time now);
    Result<> standby(Time now);
    // Sends M11. An empty type means that the monitor was unplugged.
    Result<> report_connector(std::optional<ConnectorType> type, Time now);
    // An Ended event follows within timers.teardown, or at once if the session is not set up yet.
    void teardown(Time now);

private:
    void handle_request(const rtsp::Message& request, Time now);
    void handle_query(const rtsp::Message& request, const Parameters& names);
    void handle_format(const rtsp::Message& request, const Parameters& parameters);
    void handle_trigger(const rtsp::Message& request, std::string_view method, Time now);
    void handle_reply(Step step, const rtsp::Message& reply, Time now);
    void handle_setup_reply(const rtsp::Message& reply, Time now);

    Result<> send_in_session(Step step, std::string method, const Parameters& parameters, Time now);
    void begin_teardown(EndCause cause, Time now);
    void finish_teardown();
    void end(EndCause cause, std::string message, std::optional<Step> step = {});

    SinkConfig config_;
    Channel channel_;
    std::deque<Event> events_;
    Time started_;
    bool options_sent_ = false;
    bool ended_ = false;
    std::optional<EndCause> ending_;
    std::optional<Format> format_;
    std::string url_{kControlUri};
    std::optional<std::string> session_id_;
    rtsp::PortPair server_ports_;
};

}  // namespace castport::wfd
