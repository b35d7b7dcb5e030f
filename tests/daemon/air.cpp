// SPDX-License-Identifier: MIT
// Takes the place of the radio and of Avahi at link time, so that the daemon can be tested at
// native speed. Sinks are the lines of $CASTPORT_AIR/sinks:
//   direct  MAC      ADDRESS NAME     a castport-sink waits at ADDRESS
//   network ADDRESS  MAC|-   NAME
// The PIN is 12345670, and a pairing is a file named after the MAC.
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "userspace/lib/link/direct/direct.h"
#include "userspace/lib/link/network/mdns.h"
#include "userspace/lib/link/network/network.h"

namespace castport::link {
namespace {

std::string path_of(const std::string& name) {
    const char* folder = std::getenv("CASTPORT_AIR");
    return std::string(folder != nullptr ? folder : ".") + "/" + name;
}

// `direct_address` holds the third column, whichever the way.
std::vector<Sink> sinks_on(TransportKind way) {
    std::vector<Sink> sinks;
    std::ifstream file(path_of("sinks"));
    Sink sink{.transport = way};
    for (std::string kind;
         std::getline(file >> kind >> sink.address >> sink.direct_address >> std::ws, sink.name);) {
        sink.paired = access(path_of(sink.address).c_str(), F_OK) == 0;
        if (sink.direct_address == "-")
            sink.direct_address.clear();
        if ((kind == "direct") == (way == TransportKind::Direct))
            sinks.push_back(sink);
    }
    return sinks;
}

Result<> scan_for(TransportKind way, std::chrono::milliseconds duration,
                  const std::function<bool(const Sink&)>& found, int cancel) {
    for (const Sink& sink : sinks_on(way))
        found(sink);
    return wait_readable(cancel, duration) ? fail("cancelled", ECANCELED) : Result<>();
}

class Radio final : public Transport {
    Result<> scan(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                  int cancel) override {
        return scan_for(TransportKind::Direct, duration, found, cancel);
    }

    Result<std::unique_ptr<Link>> connect(const Sink& wanted, const ConnectOptions& options,
                                          Prompter& prompter, int cancel) override {
        if (options.use_pin) {
            const auto pin = prompter.ask_pin(cancel);
            if (!pin || *pin != "12345670")
                return pin ? fail("the PIN was wrong") : fail(pin.error());
        }
        for (const Sink& sink : sinks_on(TransportKind::Direct)) {
            if (sink.address == wanted.address && create_file(path_of(sink.address)))
                return loopback_->connect({.address = sink.direct_address}, {}, prompter, cancel);
        }
        return fail("the sink is out of range");
    }

    Result<std::vector<Sink>> list_pairings() const override {
        auto sinks = sinks_on(TransportKind::Direct);
        std::erase_if(sinks, [](const Sink& sink) { return !sink.paired; });
        return sinks;
    }

    Result<> forget(const std::string& address) override {
        return unlink(path_of(address).c_str()) == 0 ? Result<>() : fail_errno("cannot forget");
    }

    Result<> recover() override {
        return create_file(path_of("recovered")).map([](const Fd&) {});
    }

    std::unique_ptr<Transport> loopback_ = make_network_transport({.rtsp_port = 0});
};

}  // namespace

Result<> mdns::browse(std::chrono::milliseconds duration,
                      const std::function<bool(const Sink&)>& found, int cancel) {
    return scan_for(TransportKind::Network, duration, found, cancel);
}

std::unique_ptr<Transport> make_direct_transport(
    DirectConfig /*config*/) {  // NOLINT(performance-unnecessary-value-param)
    return std::make_unique<Radio>();
}

}  // namespace castport::link
