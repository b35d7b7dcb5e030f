// SPDX-License-Identifier: MIT
// bench-commit runs in the guest. It measures the time from the start of a commit to the wake-up of
// the driver, at two sizes, and prints one line of JSON.
#include <fmt/format.h>

#include <atomic>
#include <thread>

#include "tests/bench/check.h"
#include "tests/kernel/selftests/kms.h"
#include "userspace/lib/port/kernel_port.h"
#include "userspace/programs/castport-sink/distribution.h"
#include "wfd/edid.h"

namespace castport::bench {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr std::array<castport_mode, 2> kModes{{{1280, 720, 30}, {3840, 2160, 30}}};
constexpr int kRounds = 4;
constexpr int kFlips = 50;

void check_errno(int result, const char* what) {
    if (result < 0)
        throw std::system_error(-result, std::generic_category(), what);
}

void measure(Port& port, const kms& card, castport_mode wanted, sink::Distribution& microseconds) {
    drmModeModeInfo mode{};
    check_errno(kms_find_mode(&card, wanted.width, wanted.height, wanted.refresh_hz, &mode),
                "the mode");
    std::array<kms_buffer, 2> buffers{};
    for (kms_buffer& buffer : buffers)
        check_errno(kms_create_dumb(&card, wanted.width, wanted.height, &buffer), "a buffer");
    check(port.set_target(wanted));

    for (int flip = 0; flip < kFlips; ++flip) {
        Clock::time_point woken;
        std::jthread driver([&] {
            const auto acquired = port.acquire(port_wait(10s));
            woken = Clock::now();
            check(port.release(acquired.value().frame.number));
        });
        // Long enough for the driver to be asleep.
        std::this_thread::sleep_for(10ms);
        const kms_update update{.buffer = &buffers.at(flip % 2),
                                .mode = flip == 0 ? &mode : nullptr};
        const auto committed = Clock::now();
        check_errno(kms_commit(&card, &update), "a commit");
        driver.join();
        // A buffer's first use exports it.
        if (flip >= 2)
            microseconds.add(std::chrono::duration<double, std::micro>(woken - committed).count());
    }
    for (kms_buffer& buffer : buffers)
        kms_destroy_buffer(&card, &buffer);
    while (const auto left = port.acquire(port_wait(100ms)))
        check(port.release(left->frame.number));
}

}  // namespace
}  // namespace castport::bench

int main() try {
    using namespace castport;
    using namespace castport::bench;
    const auto port = open_kernel_port().value();
    check(port->set_state(CASTPORT_STATE_START_PENDING));
    check(port->set_state(CASTPORT_STATE_STARTED));
    check(
        port->arrive({.modes = {kModes.begin(), kModes.end()},
                      .target = kModes[0],
                      .edid = wfd::build_edid("Bench", std::vector<wfd::Mode>{{1280, 720, 30}})}));
    kms card{};
    check_errno(kms_open(&card), "the card");
    while (const auto left = port->acquire(port_wait(100ms)))
        check(port->release(left->frame.number));

    std::array<sink::Distribution, 2> times;
    for (int round = 0; round < 2 * kRounds; ++round)
        measure(*port, card, kModes.at(round % 2), times.at(round % 2));
    fmt::print("{{\"commit_us\": [{:.0f}, {:.0f}]}}\n", times[0].percentile(50),
               times[1].percentile(50));
    return EXIT_SUCCESS;
} catch (const std::exception& error) {
    std::fprintf(stderr, "bench-commit: %s\n", error.what());
    return EXIT_FAILURE;
}
