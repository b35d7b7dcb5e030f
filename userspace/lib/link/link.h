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

// Finding a sink and getting an RTSP socket to it. Calls block, and each step has a time limit. A
// call fails with ECANCELED as soon as its `cancel` descriptor is readable.
namespace castport::link {

enum class TransportKind : uint8_t { Direct, Network };

// The error code for a connection that the sink, or the person in front of it, has declined.
constexpr int kDeclined = EKEYREJECTED;

// A sink as one transport sees it.
struct Sink {
    TransportKind transport = TransportKind::Direct;
    std::string address;  // Direct: the P2P device address, in lower case. Network: "IPv4:port"
    std::string name;     // untrusted bytes
    bool busy = false;
    bool paired = false;
    std::optional<int> signal_dbm;
    std::string direct_address;            // Network: the P2P device address, if it is announced
    std::vector<std::string> other_names;  // earlier names that were announced for this address
};

struct ConnectOptions {
    // Pair by PIN even if the sink also offers push-button pairing.
    bool use_pin = false;
};

// Talks to the person who asked for the connection, and to nobody else.
class Prompter {
public:
    virtual ~Prompter() = default;
    // Says what is happening now, or what the person has to do on the TV. The text is printable. It
    // may hold a PIN, so it must not be logged.
    virtual void step(const std::string& text) = 0;
    // Asks for the PIN that the TV shows, and blocks. Fails if nobody can be asked.
    virtual Result<std::string> ask_pin(int cancel) = 0;
};

// The link to a sink that has opened its RTSP connection. Destroying a Link undoes everything that
// was done to set it up, so the Link must outlive the session. The thread that created the Link
// must outlive the Link.
class Link {
public:
    virtual ~Link() = default;

    // Call this once. The socket's peer is the chosen sink, on this link.
    virtual Fd take_rtsp_socket() = 0;
    // The network interface that carries the session.
    virtual std::string interface() const = 0;

    // Readable when check() has work.
    virtual int fd() const = 0;
    // Does not block. Fails with the cause once the link is lost. The code is ESHUTDOWN if the sink
    // closed the link normally.
    virtual Result<> check() = 0;

    // For how long a scan keeps the radio from the link, if check() has seen one start since the
    // last call.
    virtual std::optional<std::chrono::milliseconds> take_scan_time() { return std::nullopt; }
    // Says so if the link and the Wi-Fi network are on different channels. Otherwise empty.
    virtual std::string channel_warning() const { return {}; }
};

// One means of reaching sinks, such as Wi-Fi Direct. A new back end implements this interface.
// Only one of scan(), connect() and recover() runs at a time.
class Transport {
public:
    virtual ~Transport() = default;

    // Calls `found` for each sink, and again when a sink changes. The scan ends early if `found`
    // returns false.
    virtual Result<> scan(std::chrono::milliseconds duration,
                          const std::function<bool(const Sink&)>& found, int cancel) = 0;

    // Needs only the sink's address. Fails with EPROTONOSUPPORT if the sink demands something that
    // this transport lacks.
    virtual Result<std::unique_ptr<Link>> connect(const Sink& sink, const ConnectOptions& options,
                                                  Prompter& prompter, int cancel) = 0;

    // Fails with the reason if strangers could watch a session with this sink. The transport is
    // then used only if the user asks for it.
    virtual Result<> check_privacy(const Sink& /*sink*/) const { return {}; }

    // Undoes what a crashed process left behind. The link of a running process is left alone.
    virtual Result<> recover() { return {}; }

    // The next two may be called from another thread during a scan or a connection. The defaults
    // suit a transport that does not pair.

    // The sinks for which a key is stored, with the names that they had when they were paired.
    virtual Result<std::vector<Sink>> list_pairings() const { return std::vector<Sink>(); }
    // Deletes a pairing and its key. Fails with ENOENT if there is no such pairing.
    virtual Result<> forget(const std::string& /*address*/) {
        return fail("this transport stores no pairings", ENOENT);
    }
};

}  // namespace castport::link
