// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <array>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/session/identity.h"
#include "userspace/lib/session/outcome.h"
#include "userspace/lib/session/status.h"

// The messages between a host and its owner, the process that launched it. They travel over a
// SOCK_SEQPACKET pair. The owner asks for a stop by shutting down its side, so the host also stops
// if the owner dies. Both programs come from the same build, so the format has no version.
namespace castport::control {

// The host's end of the pair. castport-scanout's end of its own pair has the same number.
constexpr int kHostDescriptor = 3;

// To the host, first of all.
struct Setup {
    std::optional<Identity> identity;  // the user to become
    std::string source;
    std::string driver;
    std::map<std::string, std::string> settings;
    bool verbose = false;
    Fd port;            // for the kms source
    bool loop = false;  // for a file: source
    Fd scanout;         // for a drm: source: the socket to castport-scanout
};

// To the host: the link is up.
struct Start {
    Fd rtsp_socket;
    castport_link_rates rates{};
    // The rest may be empty.
    std::string sink_name;
    Fd trace;
    Fd transcript;
    std::map<std::string, std::string> settings;  // for this sink; they replace those of Setup
};

// To the host, which answers each with a SettingChanged.
struct ChangeSetting {
    std::string name;
    std::optional<std::string> value;  // empty for the default
};

// To the host, once a second. It is empty when the link has no more figures to give.
struct DataRate {
    std::optional<castport_data_rate> rate;
};

// To the host: a scan keeps the radio from the link for this long.
struct RadioAway {
    uint32_t duration_ms = 0;
};

// The rest go to the owner, as do Detail, StreamStatus and Outcome.
struct PhaseEntered {
    Phase phase{};
    uint32_t session_flags = 0;  // with Phase::Started: CASTPORT_SESSION_*
};

struct MonitorChanged {
    bool connected = false;
    std::vector<castport_mode> modes;
};

struct SettingChanged {
    int32_t error = 0;  // a positive errno, or 0
};

// A castport_input. None of its values has been checked.
struct InputArrived {
    uint32_t type = 0;
    uint32_t id = 0;
    int32_t x = 0;
    int32_t y = 0;
    std::string data;

    // The result points into `data`.
    castport_input to_input() const {
        return {type, id, x, y, static_cast<uint32_t>(data.size()), 0, data.data()};
    }
};

// The host sends this to castport-scanout, which answers with the planes, lowest first, and then a
// ScanoutEnd. If it fails, it sends an Outcome and exits.
struct ScanoutRequest {};

struct ScanoutPlane {
    castport_plane plane{};     // its components have only an offset and a stride
    std::array<Fd, 3> buffers;  // a read-only dma-buf for each component
};

struct ScanoutEnd {
    castport_mode mode{};  // zeroes while the card shows nothing
};

using Message = std::variant<Setup, Start, DataRate, PhaseEntered, MonitorChanged, InputArrived,
                             Detail, StreamStatus, Outcome, RadioAway, ChangeSetting,
                             SettingChanged, ScanoutRequest, ScanoutPlane, ScanoutEnd>;

// Closes our copies of the message's descriptors. Fails with EMSGSIZE above 64 KiB.
Result<> send(int socket, Message content);

// Fails with EPIPE at the end of the stream, with EBADMSG for a malformed message, and with EAGAIN
// if the socket is non-blocking and empty.
Result<Message> receive(int socket);

}  // namespace castport::control
