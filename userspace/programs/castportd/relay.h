// SPDX-License-Identifier: MIT
#pragma once

#include <mutex>

#include "userspace/lib/session/connection.h"
#include "userspace/programs/castportd/worker.h"

namespace castport::daemon {

// A connection's events as the main loop hears them.
class SessionEvents {
public:
    virtual ~SessionEvents() = default;
    virtual void step(const std::string& text) = 0;
    // The answer goes to Relay::answer().
    virtual void pin_wanted() = 0;
    virtual void sinks_changed(const std::vector<connection::Sink>& sinks) = 0;
    virtual void chosen(const connection::Sink& sink) = 0;
    virtual void linked(const connection::Sink& sink, link::TransportKind way) = 0;
    virtual void started_without_monitor() = 0;
    virtual void detail_changed(const DetailChanged& detail) = 0;
    virtual void monitor_changed(const MonitorChanged& monitor) = 0;
};

// Carries them there from the worker's thread, and a PIN back.
class Relay final : public connection::Observer {
public:
    Relay(Worker& worker, SessionEvents& events) : worker_(worker), events_(events) {}

    // From the main loop.
    void answer(Result<std::string> pin);

    void step(const std::string& text) override { post(&SessionEvents::step, text); }
    Result<std::string> await_pin(int cancel) override;
    void sinks_changed(const std::vector<connection::Sink>& sinks) override {
        post(&SessionEvents::sinks_changed, sinks);
    }
    void chosen(const connection::Sink& sink) override { post(&SessionEvents::chosen, sink); }
    void linked(const connection::Sink& sink, link::TransportKind way) override {
        post(&SessionEvents::linked, sink, way);
    }
    void started_without_monitor() override { post(&SessionEvents::started_without_monitor); }
    void detail_changed(const DetailChanged& detail) override {
        post(&SessionEvents::detail_changed, detail);
    }
    void monitor_changed(const MonitorChanged& monitor) override {
        post(&SessionEvents::monitor_changed, monitor);
    }

private:
    template <typename Method, typename... Arguments>
    void post(Method method, const Arguments&... arguments) {
        worker_.post([=, &events = events_] { (events.*method)(arguments...); });
    }

    Worker& worker_;
    SessionEvents& events_;
    const Event answered_;
    std::mutex mutex_;
    Result<std::string> pin_;
};

}  // namespace castport::daemon
