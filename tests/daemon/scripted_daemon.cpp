// SPDX-License-Identifier: MIT
// castportd with scripted transports in place of Wi-Fi Direct and Avahi, so that the daemon can be
// tested at native speed. Each line of $CASTPORT_TEST_SINKS/sinks announces a sink:
//   direct  MAC      ADDRESS NAME     a castport-sink waits at ADDRESS
//   network ADDRESS  MAC|-   NAME
// The PIN is 12345670. A pairing is a file in the same folder, named after the MAC. While the
// file "demand-pin" is there, every sink wants the PIN.
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "userspace/lib/link/network/network.h"
#include "userspace/programs/castportd/daemon.h"

namespace castport::link {
namespace {

std::string path_of(const std::string& name) {
    const char* folder = std::getenv("CASTPORT_TEST_SINKS");
    return std::string(folder != nullptr ? folder : ".") + "/" + name;
}

// For both transports, `direct_address` holds the third column.
std::vector<Sink> sinks_on(TransportKind transport) {
    std::vector<Sink> sinks;
    std::ifstream file(path_of("sinks"));
    Sink sink{.transport = transport};
    for (std::string kind;
         std::getline(file >> kind >> sink.address >> sink.direct_address >> std::ws, sink.name);) {
        sink.paired = access(path_of(sink.address).c_str(), F_OK) == 0;
        if (sink.direct_address == "-")
            sink.direct_address.clear();
        if ((kind == "direct") == (transport == TransportKind::Direct))
            sinks.push_back(sink);
    }
    return sinks;
}

Result<> scan_for(TransportKind transport, std::chrono::milliseconds duration,
                  const std::function<bool(const Sink&)>& found, int cancel) {
    for (const Sink& sink : sinks_on(transport))
        found(sink);
    return wait_readable(cancel, duration) ? fail("cancelled", ECANCELED) : Result<>();
}

class ScriptedDirect final : public Transport {
    Result<> scan(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                  int cancel) override {
        return scan_for(TransportKind::Direct, duration, found, cancel);
    }

    Result<std::unique_ptr<Link>> connect(const Sink& wanted, const ConnectOptions& options,
                                          Prompter& prompter, int cancel) override {
        if (options.use_pin || access(path_of("demand-pin").c_str(), F_OK) == 0) {
            const auto pin = prompter.ask_pin(cancel);
            if (!pin || *pin != "12345670")
                return pin ? fail(
                                 "the PIN was wrong; connect again and type the one that the TV "
                                 "shows")
                           : fail(pin.error());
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

// The real transport for the same network, with the scripted sinks as its scan results.
class ScriptedNetwork final : public Transport {
public:
    explicit ScriptedNetwork(const NetworkConfig& config) : real_(make_network_transport(config)) {}

    Result<> scan(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                  int cancel) override {
        return scan_for(TransportKind::Network, duration, found, cancel);
    }

    Result<std::unique_ptr<Link>> connect(const Sink& sink, const ConnectOptions& options,
                                          Prompter& prompter, int cancel) override {
        return real_->connect(sink, options, prompter, cancel);
    }

private:
    std::unique_ptr<Transport> real_;
};

connection::Transports make_scripted_transports(const connection::LinkConfig& config) {
    connection::Transports transports;
    transports[TransportKind::Direct] = std::make_unique<ScriptedDirect>();
    transports[TransportKind::Network] = std::make_unique<ScriptedNetwork>(config.network);
    return transports;
}

}  // namespace
}  // namespace castport::link

int main(int argc, char** argv) {
    return castport::daemon::run(argc, argv, castport::link::make_scripted_transports);
}
