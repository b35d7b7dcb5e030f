// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <memory>
#include <thread>

#include "userspace/driver/host_port.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/base/token_bucket.h"
#include "wfd/mode.h"
#include "wfd/uibc.h"

namespace castport::driver {

// The user input back channel (UIBC). It reads the sink's input events on its own thread and
// reports them to the host. A failure here never ends the session.
class BackChannel {
public:
    // The rate limit: the largest burst of inputs, and the rate that a sink may sustain.
    static constexpr int kMaxInputsAtOnce = 20000;
    static constexpr int kMaxInputsPerSecond = 4000;

    // Listens on `port` of the RTSP socket's link, and accepts connections only from the address of
    // `sink`.
    static Result<std::unique_ptr<BackChannel>> open(HostPort& host, int rtsp_socket, uint16_t port,
                                                     const Endpoint& sink,
                                                     const wfd::uibc::Capability& offer);
    ~BackChannel();

    const wfd::uibc::Capability& accepted() const { return accepted_; }
    // The sink gives pointer positions in the pixels of this mode.
    void set_mode(const wfd::Mode& mode) { size_ = uint32_t{mode.width} << 16 | mode.height; }

private:
    BackChannel(HostPort& host, Fd listener, const Endpoint& sink, wfd::uibc::Capability accepted);
    void run();
    void accept();
    Result<> read();
    void plug_in() const;
    bool is_touch_screen() const;

    void report(const wfd::uibc::Pointer& pointer) const;
    void report(const wfd::uibc::Key& key) const;
    void report(const wfd::uibc::Scroll& scroll) const;
    void report(const wfd::uibc::HidData& data) const;

    HostPort& host_;
    const Fd listener_;
    const Endpoint sink_;
    const wfd::uibc::Capability accepted_;
    const Event closing_;
    std::atomic<uint32_t> size_ = 0;

    Fd connection_;
    std::string unread_;
    TokenBucket rate_limit_{kMaxInputsAtOnce, kMaxInputsPerSecond};
    std::thread thread_;
};

}  // namespace castport::driver
