// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <functional>
#include <map>
#include <thread>

#include "tests/session/offer.h"
#include "tests/support/sink.h"
#include "tests/support/trace.h"
#include "userspace/lib/port/local_device.h"
#include "userspace/programs/castport-host/supervisor.h"

namespace castport::test {

// Runs the real host and the default driver in this process, connected to castport-sink. The test
// acts as the compositor and as the program that started the host.
class Rig {
public:
    struct Options {
        Offer offer;
        Arguments sink;
        std::map<std::string, std::string, std::less<>> settings;
        uint64_t link_bit_rate = 0;
        LocalConfig device;
    };

    explicit Rig(const Options& options);
    ~Rig();

    // These throw if the session ends first.
    void await_monitor();
    // The flags that the driver's start returned.
    uint32_t await_start();
    std::string await_detail(std::string_view name);

    // Shows a picture whose pixels are XRGB8888.
    using Painter = std::function<uint32_t(int x, int y)>;
    void show(LocalCommit commit, int width, int height, const Painter& painter);
    void show(const wfd::Mode& mode, uint32_t colour);
    void set_link_rate(uint64_t bit_rate);

    Outcome await_end();
    // Ends the session normally, and checks that both ends agree.
    void finish();
    // Call this after the session has ended.
    Trace trace() const { return Trace(scratch_.read("trace.csv")); }

    LocalDevice device;
    std::unique_ptr<Port> port;
    std::optional<Sink> sink;

private:
    void tell(control::Message message);
    // Throws if the session has ended, or if nothing comes by the deadline.
    control::Message next_message(Deadline deadline);

    Scratch scratch_;
    Fd owner_;
    std::optional<Supervisor> supervisor_;
    std::optional<Outcome> outcome_;
    std::thread host_;
};

castport_mode port_mode(const wfd::Mode& mode);

}  // namespace castport::test
