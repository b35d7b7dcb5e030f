// SPDX-License-Identifier: MIT
#pragma once

#include <cerrno>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/fd.h"

// Finding a sink and getting an RTSP socket to it. Calls block, each step for a stated time at
// most, and fail with ECANCELED as soon as their `cancel` descriptor is readable.
namespace castport::link {

enum class TransportKind : uint8_t { Direct, Network };

// The error of a connection that the sink or its user has turned down.
constexpr int kDeclined = EKEYREJECTED;

struct Sink {
    TransportKind way = TransportKind::Direct;
    std::string address;  // Direct: the P2P device's, in lower case. Network: "IPv4:port"
    std::string name;     // untrusted bytes
    bool busy = false;
    bool paired = false;
    std::optional<int> signal_dbm;
    std::string direct_address;            // Network: the same sink on Wi-Fi Direct, where it says
    std::vector<std::string> other_names;  // under which the address was also announced
};

struct ConnectOptions {
    // Ask for a PIN even where the sink would take its button.
    bool use_pin = false;
};

// The user's side of a connection that is being made. Texts are printable.
class Dialogue {
public:
    virtual ~Dialogue() = default;
    // What is happening now, or what the user has to do on the sink.
    virtual void step(const std::string& text) = 0;
    // The PIN that the sink shows. Blocks; fails where the user cancels or cannot be asked.
    virtual Result<std::string> ask_pin() = 0;
};

// A sink that has opened RTSP. Destroying this undoes all that was done to get there, so it must
// outlive the session, and the thread that made it must outlive it.
class Link {
public:
    virtual ~Link() = default;

    // Once. Its peer is the chosen sink, on this link.
    virtual Fd take_rtsp_socket() = 0;
    // The network interface that carries the session.
    virtual std::string interface() const = 0;

    // Readable when check() has work.
    virtual int fd() const = 0;
    // Does not block. Fails with the cause once the link is lost, and with ESHUTDOWN where the sink
    // has ended it in order.
    virtual Result<> check() = 0;
};

// One way to reach sinks. One call at a time.
class Transport {
public:
    virtual ~Transport() = default;

    // Calls `found` for each sink, and again when one changes. Ends early once that returns false.
    virtual Result<> scan(std::chrono::milliseconds duration,
                          const std::function<bool(const Sink&)>& found, int cancel) = 0;

    // Needs only the sink's way and address. Fails with EPROTONOSUPPORT where the sink demands what
    // this way cannot give, so that another should be tried.
    virtual Result<std::unique_ptr<Link>> connect(const Sink& sink, const ConnectOptions& options,
                                                  Dialogue& dialogue, int cancel) = 0;
};

}  // namespace castport::link
